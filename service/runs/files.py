"""The files that a request names. Who admits the request decides what a name may open."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from core.problems import InputError

DATASET = "dataset:"
"""How a name starts if it is that of a file on a server. The id follows."""


@dataclass(frozen=True)
class InputFile:
    """`name` is for messages and results. `path` can be read until admission ends. `sha256` is given if it is known."""

    name: str
    path: Path
    sha256: str | None = None


OpenFile = Callable[[str, str], InputFile]
"""Takes the field, for its errors, and the name that the request gives."""


def no_files(field: str, name: str) -> InputFile:
    raise InputError(field, f"{name[:60]!r} names a file, and none can be opened here; give the values themselves")


def files_in(folder: Path) -> OpenFile:
    """Paths on this machine, relative to `folder`. A server never uses this."""

    def open_file(field: str, name: str) -> InputFile:
        if name.startswith(DATASET):
            raise InputError(field, f"{name[:80]!r} is a file on a server; run the job there, or give the file's path")
        path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path's own raises for an unknown user)
        if not os.path.isfile(path):  # noqa: PTH113 (Path's own raises for a name that is too long)
            raise InputError(field, f"there is no file {name[:300]!r} in {folder.absolute()}; check its path")
        if not os.access(path, os.R_OK):
            raise InputError(field, f"{str(path)[:300]!r} cannot be read; check its permissions")
        return InputFile(name, path)

    return open_file
