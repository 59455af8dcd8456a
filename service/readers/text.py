"""A data file as text."""

from pathlib import Path

from core.problems import InputError
from core.text import decode

LARGEST_TEXT = 100e6
"""In bytes, of a text file that must be read whole."""
_HEAD = 16_384


def as_text(raw: bytes) -> str:
    """Its words are only headings and comments, so any code page will do."""
    return decode(raw, only_numbers_matter=True, windows_too=True)


def head_text(path: Path) -> str:
    with path.open("rb") as file:
        return as_text(file.read(_HEAD))


def read_text(path: Path) -> str:
    if (size := path.stat().st_size) > LARGEST_TEXT:
        remedy = "cut it down, or save a grid as netCDF or GeoTIFF"
        raise InputError("", f"it has {size:.3g} bytes, and the limit for such text is {LARGEST_TEXT:g}; {remedy}")
    return as_text(path.read_bytes())
