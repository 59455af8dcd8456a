"""The warnings of a result, as Python's own."""

import warnings
from collections.abc import Iterable, Mapping


class AccuracyWarning(UserWarning):
    """A doubt about a table or a result. `code` is a fixed word, such as "units", and `message` says what to do."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


def issue(notices: Iterable[Mapping[str, str]]) -> None:
    """Called by a public function, so that each warning points at the user's line."""
    for notice in notices:
        warnings.warn(AccuracyWarning(notice["code"], notice["message"]), stacklevel=3)
