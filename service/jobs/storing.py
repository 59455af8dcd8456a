"""Writing what a task gave, so that a result that the database will not take fails only its own job."""

import threading
from collections.abc import Callable
from contextlib import suppress

from service.jobs.report import TaskError, TaskLostError
from service.store.database import Database
from service.store.errors import FullError, RefusedError, UnavailableError

_TRIES = 4
_PAUSE_SECONDS = 0.5


def store_or_fail(database: Database, write: Callable[[], None], lost: threading.Event) -> None:
    """An outage, however long, counts as one try. So even a result that breaks the connection fails in the end."""
    for tries in range(1, _TRIES + 1):
        try:
            write()
        except FullError:
            reason = "The result could not be stored: the disk is full. Remove old jobs, then submit it again."
            raise TaskError(reason) from None
        except UnavailableError as error:
            if tries == _TRIES:
                cause = error if isinstance(error, RefusedError) else "the database stopped answering each time"
                raise TaskError(f"The result could not be stored in {_TRIES} tries: {cause}.") from None
            _wait_for(database, lost)
        else:
            return


def _wait_for(database: Database, lost: threading.Event) -> None:
    while not lost.wait(_PAUSE_SECONDS):
        with suppress(UnavailableError), database.transaction(ordered=True):
            return
    raise TaskLostError
