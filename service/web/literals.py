"""JSON values as the literals of other languages, laid out to be read."""

import json
import re
from collections.abc import Callable
from typing import Any

_WIDTH = 100
_INDENT = "    "


def _enclosed(opening: str, items: list[str], closing: str, separator: str = ",", line_end: str = "") -> str:
    """On one line if that fits. Otherwise short items share lines, and each long one has its own."""
    line = opening + f"{separator} ".join(items) + closing
    if len(line) <= _WIDTH and "\n" not in line:
        return line
    longest = max(map(len, items))
    count = 1 if closing in "})" or any("\n" in item for item in items) else max(_WIDTH // (longest + 2), 1)
    lines = [f"{separator} ".join(items[i : i + count]) for i in range(0, len(items), count)]
    body = f"{separator}{line_end}\n".join(lines).replace("\n", f"\n{_INDENT}")
    return f"{opening}{line_end}\n{_INDENT}{body}{line_end}\n{closing}"


def _with_brackets(value: Any, scalar: Callable[[Any], str]) -> str:
    if isinstance(value, dict):
        return _enclosed("{", [f"{scalar(name)}: {_with_brackets(item, scalar)}" for name, item in value.items()], "}")
    if isinstance(value, list):
        return _enclosed("[", [_with_brackets(item, scalar) for item in value], "]")
    return scalar(value)


def as_json(value: Any) -> str:
    return _with_brackets(value, json.dumps)


def as_python(value: Any) -> str:
    def scalar(item: Any) -> str:
        return json.dumps(item, ensure_ascii=False) if isinstance(item, str) and item.isprintable() else repr(item)

    return _with_brackets(value, scalar)


def _is_vector(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 1 and all(type(item) in (int, float) for item in value)


def as_matlab(value: Any) -> str:
    """As the MATLAB client reads it. A list that is no vector or matrix is a cell array."""
    if isinstance(value, dict):
        literals = {as_matlab(name): as_matlab(item) for name, item in value.items() if item is not None}
        # A cell array in a call of struct needs a second pair of braces.
        pairs = [f"{name}, {{{text}}}" if text[0] == "{" else f"{name}, {text}" for name, text in literals.items()]
        return _enclosed("struct(", pairs, ")", line_end=" ...")
    if _is_vector(value):
        return _enclosed("[", list(map(repr, value)), "]", line_end=" ...")
    if isinstance(value, list):
        if len(value) > 1 and all(_is_vector(row) and len(row) == len(value[0]) for row in value):
            return _enclosed("[", [" ".join(map(repr, row)) for row in value], "]", ";", " ...")
        return _enclosed("{", list(map(as_matlab, value)), "}", line_end=" ...")
    return _matlab_text(value) if isinstance(value, str) else "'null'" if value is None else json.dumps(value)


def _matlab_text(text: str) -> str:
    """A quoted text cannot hold a control character, such as a line's end."""
    parts = re.split(r"([\x00-\x1f\x7f])", text)
    quoted = [f"char({ord(part)})" if i % 2 else "'" + part.replace("'", "''") + "'" for i, part in enumerate(parts)]
    return quoted[0] if len(quoted) == 1 else f"[{', '.join(quoted)}]"
