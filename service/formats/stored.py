"""The bytes in which a result is stored and sent between processes.

Version 2 is a signature, the lengths of the header and of the whole, a JSON header, and then each array's own
bytes on a boundary of 16, so that it is read without a copy. Version 1 was an npz file, and is still read.
"""

import io
import json
import math
import struct
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
from numpy.lib.format import read_array_header_1_0, read_magic
from numpy.typing import NDArray

from service.formats.files import as_json

Arrays = Mapping[str, tuple[tuple[str, ...], NDArray[Any]]]

_SIGNATURE = b"pecoef\x00\x02"
_START = struct.Struct("<8sQQ")
_ALIGNMENT = 16
_ZIP_HEADER = struct.Struct("<26xHH")  # it ends with the lengths of the name and the extra field that follow it


def parts(arrays: Arrays, about: dict[str, Any]) -> Iterator[bytes | memoryview]:
    listed = [[name, axes, values.dtype.str, values.shape] for name, (axes, values) in arrays.items()]
    header = as_json({"arrays": listed, "about": about}).encode()
    sizes = [_START.size + len(header), *(values.nbytes for _, values in arrays.values())]
    yield _START.pack(_SIGNATURE, len(header), sum(map(_padded, sizes))) + header + bytes(-sizes[0] % _ALIGNMENT)
    for _, values in arrays.values():
        yield np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
        yield bytes(-values.nbytes % _ALIGNMENT)


def pieces(arrays: Arrays, about: dict[str, Any], size: int) -> Iterator[bytes]:
    held: list[memoryview] = []
    room = size
    for part in (memoryview(whole) for whole in parts(arrays, about)):
        while len(part) >= room:
            yield b"".join([*held, part[:room]])
            held, part, room = [], part[room:], size
        held.append(part)
        room -= len(part)
    if room < size:
        yield b"".join(held)


def gather(pieces: Iterable[bytes]) -> bytes | memoryview:
    remaining, start = iter(pieces), bytearray()
    while len(start) < _START.size and (piece := next(remaining, None)) is not None:
        start += piece
    if len(start) < _START.size or not start.startswith(_SIGNATURE):
        held = io.BytesIO()
        held.writelines(chain([start], remaining))
        return held.getvalue()
    whole, filled = np.empty(max(_START.unpack_from(start)[2], len(start)), np.uint8).data, len(start)
    whole[:filled] = start
    for piece in remaining:
        whole[filled : filled + len(piece)] = piece
        filled += len(piece)
    return whole[:filled]


def read(content: bytes | bytearray | memoryview) -> tuple[Arrays, dict[str, Any]]:
    if content[:2] == b"PK":
        return _read_version_1(content)
    if len(content) < _START.size or content[: len(_SIGNATURE)] != _SIGNATURE:
        raise ValueError("the stored result is damaged, or was written by a later version of pecoef")
    _, length, total = _START.unpack_from(content)
    if len(content) != total:
        raise ValueError(f"the stored result is damaged: it has {len(content)} of its {total} bytes")
    header = json.loads(bytes(content[_START.size : _START.size + length]))
    arrays, offset = {}, _padded(_START.size + length)
    for name, axes, dtype, shape in header["arrays"]:
        values = np.frombuffer(content, dtype, math.prod(shape), offset).reshape(shape)
        arrays[name] = (tuple(axes), values)
        offset += _padded(values.nbytes)
    return arrays, header["about"]


def _read_version_1(content: bytes | bytearray | memoryview) -> tuple[Arrays, dict[str, Any]]:
    planes = {"pressure": ("receiver_depths", "ranges"), "field_tl": ("field_depths", "field_ranges")}
    names = ("ranges", "receiver_depths", "pressure", "field_ranges", "field_depths", "field_tl")
    arrays = {}
    with zipfile.ZipFile(file := io.BytesIO(content)) as archive:  # BytesIO shares the memory of bytes
        about = json.loads(np.load(archive.open("about.npy")).tobytes())
        for name in (name for name in names if f"{name}.npy" in archive.namelist()):
            # The members are not compressed, so each array lies whole after a ZIP header and an npy header.
            file.seek(archive.getinfo(f"{name}.npy").header_offset)
            file.seek(sum(_ZIP_HEADER.unpack(file.read(_ZIP_HEADER.size))), io.SEEK_CUR)
            read_magic(file)
            shape, fortran, dtype = read_array_header_1_0(file)
            values = np.frombuffer(content, dtype, math.prod(shape), file.tell())
            arrays[name] = (planes.get(name, (name,)), values.reshape(shape, order="F" if fortran else "C"))
    return arrays, about


def _padded(size: int) -> int:
    return size + -size % _ALIGNMENT
