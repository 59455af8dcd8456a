"""A worker process for a local run, and what it runs.

It is a new interpreter that imports only pecoef. One from `multiprocessing` would import the user's script again,
which needs a `__main__` guard, and would not find what a notebook defines.
"""

import json
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from core.problems import InputError
from core.propagation.result import Progress
from core.rational.table import TableSource
from service.runs.loading import load_member
from service.runs.member import Member
from service.runs.run import Outcome
from service.runs.tables import local_tables
from service.settings import Settings

_REPORT_SECONDS = 0.1
_START = (
    "import json, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = json.loads(sys.argv[1]);"
    f"from {__name__} import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_BROKEN = (EOFError, OSError, pickle.UnpicklingError)


def outcome_of(member: Member, tables: TableSource, progress: Progress) -> Outcome:
    try:
        return member.run(tables, progress)
    except MemoryError:
        return "It ran out of memory. Lower the frequency or the size of the field."
    except (InputError, ArithmeticError) as error:
        return str(error)
    except ValueError as error:  # LinAlgError is one; the other members' results are still worth having
        return f"It stopped on a fault in pecoef ({error!r}). Please report it."


class WorkerProcess:
    """Used by one thread, except that any may call `stop`."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._stopped = settings, False
        self._process: subprocess.Popen[bytes] | None = None

    @contextmanager
    def started(self) -> Iterator[bool]:
        """Whether it is ready for members. It has ended once this is left."""
        root = str(Path(__file__).parents[2])
        path = [entry for entry in sys.path if isinstance(entry, str) and entry]
        command = [sys.executable, "-P", "-c", _START, json.dumps(path if root in path else [root, *path])]
        ready = False
        with suppress(*_BROKEN):
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,  # Ctrl-C is the parent's to handle
            )
            if not self._stopped:
                self._send(self._settings)
                ready = self._receive()
        try:
            yield ready
        finally:
            if self._process is not None:
                self._process.kill()
                with suppress(OSError), self._process:  # closes the pipes, and waits
                    pass

    def run(self, member: Member, progress: Progress) -> Outcome | None:
        """None if the process died."""
        with suppress(*_BROKEN):
            self._send(member.text)
            while isinstance(message := self._receive(), float):
                progress(message)
            outcome: Outcome = message
            return outcome
        return None

    def stop(self) -> None:
        self._stopped = True
        if self._process is not None:
            self._process.kill()

    def _send(self, message: Any) -> None:
        assert self._process and self._process.stdin
        _write(self._process.stdin, message)

    def _receive(self) -> Any:
        assert self._process and self._process.stdout
        return pickle.load(self._process.stdout)


def serve() -> None:
    """The worker's side. It ends when its parent does, since it can then neither read nor report."""
    requests, replies, reported = sys.stdin.buffer, os.fdopen(os.dup(1), "wb"), 0.0
    os.dup2(2, 1)  # whatever a library prints must stay out of the replies

    def progress(share: float) -> None:
        nonlocal reported
        if time.monotonic() - reported > _REPORT_SECONDS:
            reported = time.monotonic()
            _write(replies, float(share))

    import service.runs.job  # noqa: F401 (a worker takes no member until the solver is loaded)

    with suppress(EOFError, BrokenPipeError):
        tables = local_tables(pickle.load(requests))
        _write(replies, True)
        while True:
            _write(replies, outcome_of(load_member(pickle.load(requests)), tables, progress))
    os._exit(0)


def _write(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()
