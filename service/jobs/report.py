"""What a worker says of a member that it has run, and how a task fails."""

from dataclasses import dataclass, field

from core.rational.table import Table


@dataclass
class Report:
    """A result of one piece comes along as `payload`. A larger one stays on the worker until the server fetches it."""

    worker: str
    seconds: float = 0
    payload: bytes | None = None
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
