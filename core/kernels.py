"""Compiling kernels with Numba, and keeping their machine code on disk for as long as it is current.

Numba checks only a kernel's own file, but its machine code also holds the kernels and constants that it
imports. Here the check covers every module of the package that the kernel's file imports, at any remove.
"""

import gc
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import caching

P = ParamSpec("P")
R = TypeVar("R")

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^(?:from (core[\w.]*) import (\([^)]*\)|.*)|import (core[\w.]*))", re.MULTILINE)
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},  # lets a multiply and an add fuse, and changes nothing else
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile for the host on first use, keep the machine code on disk, and release the GIL."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # with no writable folder, every process compiles for itself
        compiled._cache = _Cache(function)
    compiled.compile = _without_collection()(compiled.compile)
    return cast(Callable[P, R], compiled)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Numba makes millions of small objects, and looking among them for garbage takes a tenth of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def inner_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that Python must never call. It needs no wrapper, which for a tuple of arrays is slow to compile."""
    return cast(Callable[P, R], numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def subkernel(function: Callable[P, R]) -> Callable[P, R]:
    """A part of a kernel that makes no array, and that Python must never call.

    It needs no wrapper for Python and no reference counts, so it compiles and runs faster. Its machine
    code is kept within that of the kernels that call it.
    """
    return cast(Callable[P, R], numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def labels(count: int) -> list[int]:
    """0, 1, … as constants for kernels. Numba compiles a kernel anew for each plain int passed to it."""
    return cast(list[int], list(np.arange(count)))


@cache
def _source_digest(file: Path) -> str:
    files, unread = {file}, [file]
    while unread:
        fresh = _imported_files(unread.pop()) - files
        files |= fresh
        unread += fresh
    # Machine code names the modules that it came from, so a file that has only moved counts as changed.
    sources = sorted(f"{path.parent.name}/{path.name}".encode() + path.read_bytes() for path in files)
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


@cache
def _imported_files(file: Path) -> frozenset[Path]:
    modules = []
    for package, names, module in _IMPORT.findall(file.read_text(encoding="utf-8")):
        modules += [module] if module else [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    places = [_ROOT.joinpath(*module.split(".")) for module in modules]
    return frozenset(path for place in places if (path := place.with_suffix(".py")).is_file())


class _NamedByImports:
    """The digest goes into the cache file's name, since Numba unpickles a file before it judges it stale."""

    _py_file: str
    _lineno: int

    def get_disambiguator(self) -> str:
        return f"{self._lineno}-{_source_digest(Path(self._py_file))}"


class _InChosenFolder(_NamedByImports, caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """Under NUMBA_CACHE_DIR, which installations of different releases may share, as workers do during an upgrade."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return "pecoef"


class _BesideSource(_NamedByImports, caching.InTreeCacheLocator):  # type: ignore[misc]
    pass


class _InUserFolder(_NamedByImports, caching.UserWideCacheLocator):  # type: ignore[misc]
    pass


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_InChosenFolder, _BesideSource, _InUserFolder)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage
