"""A result as JSON."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pydantic_core import to_json

from service.formats.blocks import TEXT_BLOCK, Variable, description, variables, with_field_nested
from service.formats.files import as_json
from service.formats.output import Output


def json_chunks(output: Output) -> Iterator[bytes]:
    named = {name: variable for name, variable in variables(output).items() if name not in output.sweep_axes}
    yield from _members(with_field_nested(named, output))
    yield b"," + as_json(description(output))[1:].encode()


def _members(named: dict[str, Any]) -> Iterator[bytes]:
    """An object, without its closing brace."""
    for i, (name, value) in enumerate(named.items()):
        yield f'{"," if i else "{"}"{name}":'.encode()
        if isinstance(value, Variable) and value.dtype.kind != "c":
            yield from _array(value)
        else:
            yield from _members(value if isinstance(value, dict) else {"real": value.real, "imag": value.imag})
            yield b"}"


def _array(variable: Variable) -> Iterator[bytes]:
    if math.prod(variable.shape) <= TEXT_BLOCK:
        yield to_json(variable[...].tolist(), inf_nan_mode="null")
        return
    rows = TEXT_BLOCK // math.prod(variable.shape[1:])
    for start in range(0, variable.shape[0], rows or 1):
        opening = b"," if start else b"["
        if rows:
            yield opening + to_json(variable[start : start + rows].tolist(), inf_nan_mode="null")[1:-1]
        else:
            yield opening
            yield from _array(replace(variable, source=variable.source[start]))
    yield b"]"
