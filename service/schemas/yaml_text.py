"""YAML, read into the values of JSON.

PyYAML's own loader follows YAML 1.1, in which 010 is 8 and 1:30 is 90, and it keeps the last of two equal keys in
silence. So this takes only its parser, and gives plain words the meanings of YAML 1.2.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from core.problems import InputError
from service.schemas.reading import check_nesting, read_integer

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]+")
_REAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_MOST_REPEATED = 1_000_000  # values that aliases may add; a few lines of them can stand for billions


def read_yaml(text: str, max_nesting: int) -> Any:
    try:
        return _Reader(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), max_nesting).document()
    except yaml.MarkedYAMLError as error:
        rules = "indent with spaces, line up the items of a list, and put quotes round text that holds : or #"
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"line {line}", f"not YAML ({error.problem}); {rules}") from None
    except yaml.YAMLError:
        raise InputError("body", "not YAML, since it holds control characters; save it as plain text") from None


class _Reader:
    def __init__(self, events: Iterator[Any], max_nesting: int) -> None:
        self._events, self._max_nesting = events, max_nesting
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = self._repeated = self._deepest = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, 1)
                if found is not None and value is not None:
                    raise _refusal(event, "a second document starts here; give one job in each file, or a sweep")
                found = found if value is None else value
        return found

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, depth)
        before, outer, value = self._values, self._deepest, None
        self._values, self._deepest = before + 1, depth - 1
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        else:
            check_nesting(depth, self._max_nesting)
            self._deepest = depth
            if isinstance(event, yaml.SequenceStartEvent):
                value = [self._value(item, depth + 1) for item in self._items()]
            else:
                value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before, self._deepest - depth
        self._deepest = max(self._deepest, outer)
        return value

    def _items(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key in self._items():
            if not isinstance(key, yaml.ScalarEvent):
                raise _refusal(key, "a field's name must be a plain word")
            if key.value in fields:
                raise InputError(key.value[:60], f"given twice, again on line {_line(key)}; give it once")
            fields[key.value] = self._value(next(self._events), depth + 1)
        merged = fields.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise InputError("<<", "it must name a set of fields, as in <<: *sand")
            fields = {**other, **fields}
        return fields

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            raise _refusal(event, f"*{event.anchor[:40]} names nothing that is complete above it")
        value, size, height = self._anchors[event.anchor]
        self._values, self._repeated = self._values + size, self._repeated + size
        self._deepest = max(self._deepest, depth + height)
        check_nesting(self._deepest, self._max_nesting)
        if self._repeated > _MOST_REPEATED:
            raise _refusal(event, f"its aliases repeat more than {_MOST_REPEATED:g} values; use fewer")
        return value


def _scalar(event: Any) -> Any:
    word: str = event.value
    if event.tag and not event.tag.endswith((":str", ":int", ":float", ":bool", ":null")):
        raise _refusal(event, f"the tag {event.tag[:60]} is not read; write plain numbers and lists")
    if event.style or (event.tag or "").endswith(":str"):
        return word
    if _INTEGER.fullmatch(word):
        return read_integer(word)
    return float(word) if _REAL.fullmatch(word) else _WORDS.get(word.lower(), word)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _refusal(event: Any, message: str) -> InputError:
    return InputError(f"line {_line(event)}", message)
