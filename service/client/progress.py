"""One line on standard error that shows how far a long run has got, in a terminal, a notebook or a log."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

_LIVE_SECONDS = 1.0, 0.2  # before the line first shows, and between its updates
_LOG_SECONDS = 10.0, 30.0  # the same where each update is a line of its own
_BAR = 20
_COMPILING = "compiling the solver for this kind of job, which is needed only once"


class _Watched(threading.local):
    line: "ProgressLine | None" = None


_watched = _Watched()


class ProgressLine:
    """Called with the share that is done. A short run shows nothing."""

    def __init__(self, label: str, *, shown: bool = True) -> None:
        self._label, self._stream = label, sys.stderr if shown else None
        self._live = self._stream is not None and (self._stream.isatty() or "ipykernel" in sys.modules)
        delay, self._pause = _LIVE_SECONDS if self._live else _LOG_SECONDS
        self._began = time.monotonic()
        self._due, self._width, self._compiled = self._began + delay, 0, 0

    def __call__(self, share: float) -> None:
        if (now := time.monotonic()) >= self._due:
            self._due = now + self._pause
            bar = f"[{'#' * round(share * _BAR):{_BAR}}] " if self._live else ""
            self._show(f"{bar}{share:.0%} after {now - self._began:.0f} s")

    def compiling(self) -> None:
        self._compiled += 1
        if self._live:
            self._show(f"{_COMPILING} ({time.monotonic() - self._began:.0f} s)")
        elif self._compiled == 1:
            self._show(_COMPILING)

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            self._write(f"\r{'':{self._width}}\r")

    def _show(self, state: str) -> None:
        if not self._live:
            return self._write(f"{self._label}: {state}\n")
        room = shutil.get_terminal_size((100, 24)).columns - 1  # a line that wraps cannot be written over
        text = f"{self._label}: {state}" if len(self._label) + len(state) + 2 <= room else state[:room]
        self._width = max(self._width, len(text))
        return self._write(f"\r{text:{self._width}}")

    def _write(self, text: str) -> None:
        if self._stream is not None:
            with suppress(OSError, ValueError):  # a closed stream must not stop the run
                self._stream.write(text)
                self._stream.flush()


@contextmanager
def showing_compilation(line: ProgressLine) -> Iterator[None]:
    """Tell the line whenever Numba compiles a kernel in this thread. Loading one from the disk does not count."""
    _listen()
    _watched.line = line
    try:
        yield
    finally:
        _watched.line = None


@cache
def _listen() -> None:
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if _watched.line is not None:
                _watched.line.compiling()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Listener())
