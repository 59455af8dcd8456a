"""Files and warnings, as the commands handle them."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from core.problems import InputError
from service.client.errors import ServerError
from service.formats.files import Format


class CommandError(Exception):
    """A failure that is no fault of the input."""


def format_of(path: Path | None, formats: Mapping[str, Format[Any]], otherwise: str = "json") -> str:
    """The format that a file's suffix asks for."""
    if path is None:
        return otherwise
    for name, kind in formats.items():
        if path.suffix.lower() == kind.suffix:
            return name
    suffixes = ", ".join(dict.fromkeys(kind.suffix for kind in formats.values()))
    raise InputError("--out", f"{path.name!r} names no format; end it in one of {suffixes}, or give --format")


def check_destination(path: Path | None, source: Path | None = None, kind: Format[Any] | None = None) -> None:
    """Before the work, so that none is lost. None is standard output."""
    if path is None:
        if kind and sys.stdout.isatty() and not re.search("^text/|json|xml", kind.media_type):
            raise InputError("--out", "this format is binary; name a file for it")
        return
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK) or path.parent.is_file():
        raise InputError(str(path), "it cannot be written; name a file in a folder that exists and is yours")
    if source is not None and source.exists() and path.exists() and path.samefile(source):
        raise InputError(str(path), "it is the input file; name another")


def picture_format(path: Path) -> str:
    """What `--plot` writes. Any suffix but those of PDF and SVG has always given a PNG."""
    suffix = path.suffix.lower().lstrip(".")
    if suffix not in ("", "png", "pdf", "svg"):
        say(f"{path.name} will hold a PNG picture; --plot writes .png, .pdf or .svg")
    return suffix if suffix in ("pdf", "svg") else "png"


def only_the_picture_is_wanted(plot: Path | None, out: Path | None, format_name: str | None) -> bool:
    """A person then gets a summary. A program that reads standard output still gets the JSON."""
    return plot is not None and out is None and format_name is None and sys.stdout.isatty()


def write(content: bytes | Iterable[bytes], path: Path | None) -> None:
    """To standard output without a path. A file is replaced whole or not at all."""
    chunks = iter([content] if isinstance(content, bytes) else content)
    if path is None:
        return _print(chunks)
    target = path.resolve()
    partial = path if path.exists() and not path.is_file() else target.with_name(f".{target.name[:100]}.{os.getpid()}")
    try:
        with partial.open("wb") as file:
            file.writelines(chunks)
        if partial != path:
            partial.replace(target)
    except ServerError:
        raise
    except OSError as error:
        raise CommandError(f"{path} could not be written: {error.strerror}") from None
    finally:
        if partial != path:
            partial.unlink(missing_ok=True)
    return say(f"wrote {path}")


def _print(chunks: Iterator[bytes]) -> None:
    first = next(chunks, b"")
    sys.stdout.buffer.writelines(chain([first], chunks, [b"\n" * first.startswith(b"{")]))
    sys.stdout.buffer.flush()


def say(message: str) -> None:
    print(message, file=sys.stderr)


def warn(notices: Iterable[Mapping[str, str]]) -> None:
    for notice in notices:
        say(f"warning: {notice['code']}: {notice['message']}")
