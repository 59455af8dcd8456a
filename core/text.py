"""Turning a file, as an editor on any system saved it, into text."""

import codecs
import re

from core.problems import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes, *, only_numbers_matter: bool = False, windows_too: bool = False) -> str:
    """UTF-8, 16 or 32, with or without a byte-order mark, and with lines that end in \\n.

    Which legacy code page a file uses cannot be known, so one is refused unless its words are only comments.
    With `windows_too`, a file that shows no sign of being UTF-8 is read as cp1252, the code page of Western Windows.
    """
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw[:64].count(0) > len(raw[:64]) / 4:
        encoding = "utf-16-be" if raw[:64:2].count(0) > raw[1:64:2].count(0) else "utf-16-le"
    if encoding == "utf-8" and windows_too and not raw.isascii() and raw.decode("utf-8", "ignore").isascii():
        encoding = "cp1252"
    try:
        text = raw.decode(encoding, "replace" if only_numbers_matter else "strict")
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(
            f"line {line}", f"byte {raw[error.start]:#04x} is not {encoding}; save the file as UTF-8"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    return re.sub(r"\r++\n?", _line_ends, text) if "\r" in text else text


def _line_ends(found: re.Match[str]) -> str:
    """A file that was converted twice ends its lines in \\r\\r\\n."""
    return "\n" if found[0].endswith("\n") else "\n" * len(found[0])
