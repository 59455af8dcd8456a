"""Values that are a number, rows of two numbers, or profiles at ranges."""

import math
from itertools import chain
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, WithJsonSchema
from pydantic_core import PydanticCustomError

from service.schemas.reading import refusal, shown

_LARGEST = 1e12
_NUMBER = {"type": "number"}
_ROWS = {
    "type": "array",
    "minItems": 1,
    "items": {"type": "array", "items": _NUMBER, "minItems": 2, "maxItems": 2},
}
_AT_RANGE = {
    "type": "object",
    "properties": {"range": _NUMBER, "profile": _ROWS},
    "required": ["range", "profile"],
}


def read_number(value: Any, within: str = "") -> float:
    try:
        if not isinstance(value, bool) and math.isfinite(number := float(value)) and abs(number) < _LARGEST:
            return number + 0.0
    except (TypeError, ValueError, OverflowError):
        pass
    raise refusal(f"{shown(value)} is not a usable number", within)


def _clean_rows(rows: list[Any]) -> list[list[float]] | None:
    """The usual case, with no loop in Python and if possible no copy. None if the rows need a closer look."""
    if set(map(type, rows)) != {list} or set(map(len, rows)) != {2}:
        return None
    cells = list(chain.from_iterable(rows))
    kinds = set(map(type, cells))
    if not kinds <= {int, float}:
        return None
    try:
        numbers = np.array(cells, np.float64)
    except OverflowError:
        return None
    if not np.abs(numbers).max() < _LARGEST:
        return None
    plain = numbers + 0.0  # −0.0 becomes 0.0, so that equal jobs have one key
    return rows if int not in kinds and plain.tobytes() == numbers.tobytes() else plain.reshape(-1, 2).tolist()


def read_rows(value: Any, columns: str) -> Any:
    if not isinstance(value, list):
        return read_number(value)
    if (clean := _clean_rows(value)) is not None:
        return clean
    if len(value) == 2 and all(isinstance(row, list) and len(row) > 2 for row in value):
        raise refusal(f"the rows look transposed; give one {columns} pair in each row")
    if not value:
        raise refusal(f"it is empty; give a number, or rows of {columns}")
    for i, row in enumerate(value):
        if not isinstance(row, list) or len(row) != 2:
            raise refusal(f"{shown(row)} is not a row of {columns}", f"[{i}]")
    return [[read_number(x, f"[{i}]"), read_number(y, f"[{i}]")] for i, (x, y) in enumerate(value)]


def _profiles(value: Any) -> Any:
    if not (isinstance(value, list) and value and isinstance(value[0], dict)):
        return read_rows(value, "[depth, value]")
    entries = []
    for i, entry in enumerate(value):
        fields = {name.lower(): item for name, item in entry.items()} if isinstance(entry, dict) else {}
        if fields.keys() != {"range", "profile"}:
            raise refusal(f'{shown(entry)} is not of the form {{"range": r, "profile": rows}}', f"[{i}]")
        try:
            entries.append(
                {"range": read_number(fields["range"]), "profile": read_rows(fields["profile"], "[depth, value]")}
            )
        except PydanticCustomError as error:
            raise refusal((error.context or {})["message"], f"[{i}]") from None
    return entries


Bottom = Annotated[
    Any,
    PlainValidator(lambda value: read_rows(value, "[range, depth]")),
    WithJsonSchema({"anyOf": [_NUMBER, _ROWS]}),
]
Profiles = Annotated[
    Any,
    PlainValidator(_profiles),
    WithJsonSchema({"anyOf": [_NUMBER, _ROWS, {"type": "array", "items": _AT_RANGE}]}),
]
