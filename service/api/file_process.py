"""Users' files are read in processes of their own, since a damaged one can crash or hang the library that reads it."""

import asyncio
import os
import signal
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any, TypeVar

from core.problems import InputError
from service.jobs.processes import process_pool

T = TypeVar("T")
_PROCESSES = 2  # so that one slow file holds up no other; the second starts only when it is needed
_LONGEST_SECONDS = 300
_TRIES = 2  # the first process may have been dead already


class FileProcesses:
    def __init__(self) -> None:
        self._turns = asyncio.Semaphore(_PROCESSES)
        self._idle: list[tuple[ProcessPoolExecutor, int]] = []
        self._busy: set[int] = set()

    async def call(self, field: str, function: Callable[..., T], *arguments: Any) -> T:
        """`field` is blamed if the process does not survive."""
        async with self._turns:
            for _ in range(_TRIES):
                try:
                    return await self._call(function, *arguments)
                except BrokenProcessPool:
                    continue
                except TimeoutError:
                    reason = (
                        f"reading it took over {_LONGEST_SECONDS} s; send a smaller part, or ask for fewer bearings"
                    )
                    raise InputError(field, reason) from None
        raise InputError(field, "the file's reader crashed on it, so it is damaged or too large; save it again")

    def close(self) -> None:
        for process in self._busy:
            _stop(process)
        for pool, _ in self._idle:
            pool.shutdown(wait=False)

    async def _call(self, function: Callable[..., T], *arguments: Any) -> T:
        if self._idle:
            pool, process = self._idle.pop()
        else:
            pool = process_pool(1)
            process = await asyncio.wrap_future(pool.submit(os.getpid))
        answer = asyncio.wrap_future(pool.submit(function, *arguments))
        self._busy.add(process)
        try:
            await asyncio.wait([answer], timeout=_LONGEST_SECONDS)
        finally:
            self._busy.discard(process)
            if not answer.done():
                answer.cancel()
                _stop(process)
        if answer.cancelled():
            raise TimeoutError
        if not isinstance(answer.exception(), BrokenProcessPool):
            self._idle.append((pool, process))
        return answer.result()


def _stop(process: int) -> None:
    with suppress(OSError):
        os.kill(process, signal.SIGTERM)
