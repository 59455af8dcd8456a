"""JSON values as short lines for people to read, at the head of a CSV or of a Fortran file."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

_MOST_ITEMS = 40  # of a list: enough for a table's constraints or a job's bands, but not for a survey
_MOST_CHARACTERS = 600
_SIGNS = str.maketrans({"°": " deg", "µ": "u", "²": "^2", "³": "^3", "−": "-", "·": "*", "≤": "<=", "≥": ">="})


def comment_lines(document: Mapping[str, Any], width: int) -> list[str]:
    """Lines such as ``layers[0].cp: 1500``, to go after a comment sign. A long list or text is cut short.

    They hold no comma, semicolon, double quote or control character, so a spreadsheet shows each in one cell, and
    none of a user's text can start a cell and become a formula.
    """
    lines = []
    for path, text in _flattened("", document):
        line = f"{path}: {text[:_MOST_CHARACTERS]}{' ...' * (len(text) > _MOST_CHARACTERS)}".translate(_SIGNS)
        line = "".join(sign if sign.isprintable() else " " for sign in line).replace('"', "'")
        line = re.sub(r"[,;\s]+", " ", re.sub(r";\s+(\w)", lambda found: f". {found[1].upper()}", line))
        lines += textwrap.wrap(line, width, subsequent_indent="    ", break_on_hyphens=False)
    return lines


def _flattened(path: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _flattened(f"{path}.{name}".lstrip("."), inner)
    elif isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        for i, item in enumerate(value[:_MOST_ITEMS]):
            yield from _flattened(f"{path}[{i}]", item)
        if len(value) > _MOST_ITEMS:
            yield path, f"{len(value) - _MOST_ITEMS} more are not shown"
    elif value is not None and value != []:
        yield path, _words(value)


def _words(value: Any) -> str:
    if not isinstance(value, list | tuple):
        return str(value).lower() if isinstance(value, bool) else str(value)
    if len(value) > _MOST_ITEMS:
        return f"({_words(value[:2])[1:-1]} ... {_words(value[-1])}: {len(value)} in all)"
    return f"({' '.join(map(_words, value))})"
