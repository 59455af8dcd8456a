"""Ctrl-C at the moments when Python would not pass it on."""

import ctypes
import signal

import numba
import numpy as np
import pytest

from service.client.interrupts import interruptible


@pytest.fixture(autouse=True)
def usual_handler():
    """A test run in the background inherits none."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_one_that_comes_in_a_kernel_is_a_keyboard_interrupt():
    send = ctypes.CDLL(None)["raise"]
    send.argtypes, send.restype = [ctypes.c_int], ctypes.c_int
    kernel = numba.njit(lambda number: (np.empty(send(number)), np.empty(1)))
    with pytest.raises(KeyboardInterrupt), interruptible(lambda share: None):
        kernel(int(signal.SIGINT))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_one_that_a_callback_drops_stops_the_run_at_its_next_report():
    shares = []
    with pytest.raises(KeyboardInterrupt), interruptible(shares.append) as progress:
        progress(0.1)
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
        progress(0.2)
    assert shares == [0.1]
