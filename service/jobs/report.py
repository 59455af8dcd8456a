"""What a worker says of the members that it has run, and how a task fails."""

from dataclasses import dataclass, field

from core.rational.table import Table


@dataclass
class Report:
    """`small` has the result and the warnings of each member in turn, as long as each is of one piece.

    If the next member failed, `error` says why. If its result is larger, that stays on the worker in `pieces` pieces
    until the server fetches it. Any members after that were not run.
    """

    worker: str
    seconds: float = 0
    small: list[tuple[bytes, str]] = field(default_factory=list)
    pieces: int = 0
    warnings: str = "[]"
    error: str = ""
    fault: str = "input"
    tables: dict[str, Table] = field(default_factory=dict)


class TaskError(Exception):
    """With `deaths`, the task is run again, and fails for this reason only once it has used up its allowance."""

    def __init__(self, reason: str, fault: str = "service", deaths: int = 0) -> None:
        super().__init__(reason)
        self.reason, self.fault, self.deaths = reason, fault, deaths


class TaskLostError(Exception):
    """The task is no longer this server's: it was cancelled, or the server is stopping."""


def fault_in_pecoef(error: BaseException) -> TaskError:
    return TaskError(f"The run stopped on a fault in pecoef ({type(error).__name__}). Please report it.")
