"""A thread that repeats one step, whatever fails around it."""

import logging
import threading

from service.store.errors import UnavailableError

log = logging.getLogger(__name__)


class Loop(threading.Thread):
    """The step is taken every `seconds`, and whenever the thread is woken."""

    def __init__(self, name: str, seconds: float) -> None:
        super().__init__(name=name, daemon=True)
        self._seconds, self._due, self.closing = seconds, threading.Event(), threading.Event()

    def step(self) -> None:
        raise NotImplementedError

    def wake(self) -> None:
        self._due.set()

    def close(self, patience: float) -> None:
        self.closing.set()
        self.wake()
        self.join(patience)

    def run(self) -> None:
        while not self.closing.is_set():
            self._due.clear()
            try:
                self.step()
            except UnavailableError:
                pass  # the database has logged it, and what is in hand is kept for when it is back
            except Exception:
                log.exception("%s failed; trying again", self.name)
                self.closing.wait(1)
            self._due.wait(self._seconds)
