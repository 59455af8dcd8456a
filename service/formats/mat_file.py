"""A result as a MATLAB file of level 5. SciPy writes the text; the numbers are written here, as it would copy them."""

import math
import struct
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from service.formats.blocks import Variable, description_as_text, variables, with_field_nested
from service.formats.files import mat_file, too_large
from service.formats.output import Output

_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX = 1, 5, 6, 9, 14  # the types of elements
_STRUCT_CLASS, _DOUBLE_CLASS, _COMPLEX_FLAG = 2, 6, 0x800
_NAME_LENGTH = 32
_LARGEST_VARIABLE = 2**31  # bytes that MATLAB reads


class _Element(NamedTuple):
    size: int
    chunks: Iterator[bytes]


def mat_chunks(output: Output) -> Iterator[bytes]:
    named = variables(output)
    labels = {name: named.pop(name).source.astype(object) for name in list(named) if named[name].dtype.kind == "U"}
    elements = [_matrix(name, value) for name, value in with_field_nested(named, output).items()]
    yield mat_file(labels | description_as_text(output))
    for element in elements:
        yield from element.chunks


def _matrix(name: str, value: Variable | dict[str, Any]) -> _Element:
    if isinstance(value, dict):
        names = b"".join(key.encode().ljust(_NAME_LENGTH, b"\0") for key in value)
        length = _Element(8, iter([struct.pack("<HHi", _INT32, 4, _NAME_LENGTH)]))  # readers expect the short form
        flags, shape = _STRUCT_CLASS, [1, 1]
        content = [length, _short(_INT8, names), *(_matrix("", inner) for inner in value.values())]
    else:
        is_complex = value.dtype.kind == "c"
        flags, shape = _DOUBLE_CLASS | _COMPLEX_FLAG * is_complex, [*value.shape, 1, 1][: max(2, len(value.shape))]
        parts = [value.real, value.imag] if is_complex else [value]
        content = [_tagged(_DOUBLE, 8 * math.prod(shape), part.transposed().binary("<f8")) for part in parts]
    elements = [
        _short(_UINT32, struct.pack("<II", flags, 0)),
        _short(_INT32, struct.pack(f"<{len(shape)}i", *shape)),
        _short(_INT8, name.encode()),
        *content,
    ]
    return _tagged(_MATRIX, sum(size for size, _ in elements), chain.from_iterable(chunks for _, chunks in elements))


def _short(kind: int, content: bytes) -> _Element:
    return _tagged(kind, len(content), iter([content]))


def _tagged(kind: int, size: int, chunks: Iterator[bytes]) -> _Element:
    if size >= _LARGEST_VARIABLE:
        raise too_large("mat", size, _LARGEST_VARIABLE)
    padding = -size % 8
    return _Element(8 + size + padding, chain([struct.pack("<II", kind, size)], chunks, [bytes(padding)]))
