"""Worker processes for local runs. One takes seconds to start, so it is kept a while for the next run.

Each is a new interpreter that imports only pecoef. One from `multiprocessing` would import the user's script again,
which needs a `__main__` guard.
"""

import atexit
import json
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from core.propagation.result import Progress
from service.settings import Settings

if TYPE_CHECKING:
    from service.runs.run import Outcome

_KEPT_SECONDS = 60  # long enough for the next cell of a notebook; each holds about 200 MB meanwhile
_START = (
    "import json, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = json.loads(sys.argv[1]);"
    "from service.runs.worker import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_BROKEN = (EOFError, OSError, ValueError, pickle.UnpicklingError)  # a pipe that `stop` has closed gives ValueError


class WorkerProcess:
    """`ready` is set once it can take members. One that fails to start is never ready."""

    def __init__(self) -> None:
        root = str(Path(__file__).parents[2])
        path = [entry for entry in sys.path if isinstance(entry, str) and entry]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(path if root in path else [root, *path])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )
        self.ready = threading.Event()
        threading.Thread(target=self._await_start, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, text: str, settings: Settings, progress: Progress) -> "Outcome | None":
        """The outcome of the member with this text, or None if the process died."""
        assert self._process.stdin and self._process.stdout
        with suppress(*_BROKEN):
            send(self._process.stdin, (settings, text))
            while isinstance(message := pickle.load(self._process.stdout), float):
                progress(message)
            outcome: Outcome = message
            return outcome
        return None

    def stop(self) -> None:
        """Any thread may call it, even while another is in `run`."""
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()

    def _await_start(self) -> None:
        assert self._process.stdout
        with suppress(*_BROKEN):
            if pickle.load(self._process.stdout) == "ready":
                self.ready.set()


class _Spares:
    """The workers that no run is using, each with the timer that will stop it."""

    def __init__(self) -> None:
        self.forget()

    def __len__(self) -> int:
        return len(self._timers)

    def take(self) -> WorkerProcess | None:
        """A kept worker, or else a new one. None if the system will start no process."""
        for worker in list(self._timers):
            if self._claim(worker):
                if worker.alive:
                    return worker
                worker.stop()
        with suppress(OSError):
            return WorkerProcess()
        return None

    def keep(self, worker: WorkerProcess) -> None:
        timer = self._timers[worker] = threading.Timer(_KEPT_SECONDS, self._stop, [worker])
        timer.daemon = True
        timer.start()

    def start(self, count: int) -> None:
        """Have this many start up while the caller does something else."""
        for worker in filter(None, [self.take() for _ in range(count)]):
            self.keep(worker)

    def stop_all(self) -> None:
        for worker in list(self._timers):
            self._stop(worker)

    def forget(self) -> None:
        """After a fork, they are the parent's."""
        self._timers: dict[WorkerProcess, threading.Timer] = {}

    def _stop(self, worker: WorkerProcess) -> None:
        if self._claim(worker):
            worker.stop()

    def _claim(self, worker: WorkerProcess) -> bool:
        """True for only one of the threads that ask."""
        if timer := self._timers.pop(worker, None):
            timer.cancel()
        return timer is not None


spares = _Spares()
atexit.register(spares.stop_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=spares.forget)


def send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()
