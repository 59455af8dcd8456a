"""The ways in which the store fails. No text holds a secret."""


class UnavailableError(Exception):
    """The database did not do what was asked. Unless it is one of the kinds below, waiting will cure it."""


class RefusedError(UnavailableError):
    """The database is up, and turned down this one statement."""


class FullError(RefusedError):
    """There is no room for the write."""

    def __init__(self, message: str = "the database's disk is full") -> None:
        super().__init__(message)


class RemovedError(Exception):
    """A result or a dataset was removed while it was being read."""


class QueueFullError(Exception):
    pass
