"""Making sure that Ctrl-C ends a run, and ends it as a KeyboardInterrupt.

One that comes while a kernel runs can leave Numba as a SystemError, and one that comes while LLVM calls back into
Python is dropped.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from core.propagation.result import Progress


@contextmanager
def interruptible(progress: Progress) -> Iterator[Progress]:
    """The same progress, which also raises any Ctrl-C that was dropped. A user's own handler is left alone."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield progress
        return
    pressed = False

    def handle(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def checked(share: float) -> None:
        if pressed:
            raise KeyboardInterrupt
        progress(share)

    signal.signal(signal.SIGINT, handle)
    try:
        yield checked
    except Exception:
        if not pressed:
            raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
