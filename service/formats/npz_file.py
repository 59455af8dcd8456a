"""A result as NumPy's npz."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.format import dtype_to_descr, write_array_header_1_0

from service.formats.blocks import Variable, description_as_text, variables
from service.formats.output import Output


class _Sink(io.RawIOBase):
    """Holds what has been written until it is taken. It cannot seek, so zipfile writes straight through."""

    def __init__(self) -> None:
        self._held: list[bytes] = []

    def write(self, content: Any) -> int:
        self._held.append(bytes(content))
        return len(content)

    def take(self) -> bytes:
        content, self._held = b"".join(self._held), []
        return content


def npz_chunks(output: Output) -> Iterator[bytes]:
    texts = {name: Variable((), np.array(text)) for name, text in description_as_text(output).items()}
    sink = _Sink()
    with zipfile.ZipFile(sink, "w") as archive:
        for name, variable in (variables(output) | texts).items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as file:
                header = {"descr": dtype_to_descr(variable.dtype), "fortran_order": False, "shape": variable.shape}
                write_array_header_1_0(file, header)
                for block in variable.binary(variable.dtype):
                    file.write(block)
                    yield sink.take()
    yield sink.take()
