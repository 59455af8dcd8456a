"""The thread that takes up each job whose members have all ended: it asks for another round, or joins them."""

import json
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress

from core.problems import InputError
from service.jobs.loop import Loop
from service.jobs.outputs import DamagedError, outcomes_of
from service.jobs.report import TaskError, TaskLostError, fault_in_pecoef
from service.jobs.storing import store_or_fail
from service.jobs.submission import tasks_of
from service.runs.errors import RunError
from service.runs.loading import load_run
from service.runs.run import Run
from service.store.contents import PIECE_BYTES
from service.store.errors import RemovedError, UnavailableError
from service.store.store import Store
from service.store.tasks import MOST_DEATHS, Task

log = logging.getLogger(__name__)
_TICK_SECONDS = 0.25
_KEPT_RUNS = 16  # one that has to be rebuilt goes through its earlier rounds again


class Joiner(Loop):
    """`on_change` is called when a job has ended, or has more members."""

    def __init__(self, store: Store, on_change: Callable[[], None]) -> None:
        super().__init__("joiner", _TICK_SECONDS)
        self._store, self._tasks, self._on_change = store, store.tasks, on_change
        self._runs: dict[str, Run] = {}

    def step(self) -> None:
        while not self.closing.is_set() and (task := self._tasks.claim_join()) is not None:
            lost = threading.Event()
            try:
                self._record(task, self._watch(task, lost))
            finally:
                lost.set()
            self._on_change()

    def _watch(self, task: Task, lost: threading.Event) -> BaseException | None:
        """Keep the lease while another thread does the work, and return its failure."""
        work: Future[None] = Future()

        def do() -> None:
            try:
                store_or_fail(self._store.database, lambda: self._advance(task), lost)
                work.set_result(None)
            except Exception as error:
                work.set_exception(error)

        threading.Thread(target=do, name="join", daemon=True).start()
        while not wait([work], _TICK_SECONDS).done:
            with suppress(UnavailableError):
                if self.closing.is_set() or not all(self._tasks.renew([([task], 0)])):
                    return TaskLostError()
        return work.exception()

    def _advance(self, task: Task) -> None:
        if task.deaths >= MOST_DEATHS:
            reason = f"The server died {task.deaths} times while it joined the members, most likely for lack of memory."
            raise TaskError(f"{reason} Ask for fewer values, or give the server more memory.")
        members = self._store.jobs.members(task.job)
        run = self._runs.pop(task.job, None) or load_run(json.loads(task.work))
        outcomes = outcomes_of(self._store, members)
        try:
            more = run.more(outcomes)
            output = None if more else run.join(outcomes)
        except (RunError, InputError) as error:
            raise TaskError(str(error), max(member.fault or "input" for member in members)) from None
        if output is not None:
            self._tasks.finish(task, output.pieces(PIECE_BYTES), json.dumps(output.about["warnings"]))
            return
        tasks = tasks_of(run, more)
        if len(self._runs) >= _KEPT_RUNS:
            self._runs.clear()
        self._runs[task.job] = run
        self._tasks.add_round(task, len(members), tasks)

    def _record(self, task: Task, error: BaseException | None) -> None:
        match error:
            case None | RemovedError():
                pass
            case TaskLostError():
                self._tasks.release(task)
            case TaskError():
                self._tasks.fail(task, error.reason, error.fault)
            case DamagedError():
                self._tasks.fail(task, str(error), "service")
            case MemoryError():
                self._tasks.fail(task, "The server has too little memory to join the members; ask for less.", "service")
            case _:
                log.error("join crashed", exc_info=error, extra={"job": task.job})
                self._tasks.fail(task, fault_in_pecoef(error).reason, "service")
