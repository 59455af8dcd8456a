"""Large results and datasets, in pieces. Each piece has a transaction of its own, so none holds up other work."""

import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from sqlalchemy import Connection, bindparam, delete, exists, func, insert, select, update

from service.store.database import Database
from service.store.errors import FullError, RefusedError, RemovedError, UnavailableError
from service.store.models import StoredContent, StoredDataset, StoredPiece, StoredResult

PIECE_BYTES = 1 << 19
"""Crosses a slow link in seconds, and is large enough that a gigabyte takes few statements."""

_HOLD_SECONDS = 30  # after which the pieces that a killed server was writing are removed
_DELETED_AT_ONCE = 64
_PIECE = select(StoredPiece.data).where(
    StoredPiece.content == bindparam("content"), StoredPiece.position == bindparam("position")
)


class Contents:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._being_written: set[str] = set()
        self._next_renewal = 0.0

    @contextmanager
    def written(self, pieces: Iterable[bytes]) -> Iterator[tuple[Connection, str]]:
        """Store the pieces, and then give the transaction in which to refer to them, and their id.

        If anything fails, nothing is left behind.
        """
        content, size = uuid.uuid4().hex, 0
        self._being_written.add(content)
        try:
            with self._database.transaction(adding=1) as connection:
                connection.execute(insert(StoredContent), {"id": content, "size": 0, "held_until": _hold()})
            for position, data in enumerate(pieces):
                with self._database.transaction(adding=len(data)) as connection:
                    connection.execute(insert(StoredPiece), {"content": content, "position": position, "data": data})
                size += len(data)
            with self._database.transaction(ordered=True) as connection:
                held = update(StoredContent).where(StoredContent.id == content, StoredContent.held_until.is_not(None))
                if not connection.execute(held.values(size=size, held_until=None)).rowcount:
                    raise RefusedError("its pieces were taken for those of a dead server, and removed")
                yield connection, content
        except Exception as error:
            with suppress(UnavailableError):
                self._remove_unless_used(content)
                if isinstance(error, FullError):
                    self._database.give_back_space()
            raise
        finally:
            self._being_written.discard(content)

    def renew_holds(self) -> None:
        """To be called every second or so."""
        if self._being_written and time.monotonic() > self._next_renewal:
            with self._database.transaction(ordered=True) as connection:
                ours = StoredContent.id.in_(list(self._being_written)) & StoredContent.held_until.is_not(None)
                connection.execute(update(StoredContent).where(ours).values(held_until=_hold()))
            self._next_renewal = time.monotonic() + _HOLD_SECONDS / 6

    def remove_unused(self) -> None:
        with self._database.transaction(ordered=True) as connection:
            lapsed = (StoredContent.held_until < time.time()) & StoredContent.id.not_in(list(self._being_written))
            connection.execute(update(StoredContent).where(lapsed).values(held_until=None))
            unused = connection.scalars(select(StoredContent.id).where(StoredContent.held_until.is_(None), ~_USED))
            contents = list(unused)
        for content in contents:
            self._remove(content)

    def _remove_unless_used(self, content: str) -> None:
        """A commit whose answer was lost may have gone through."""
        with self._database.transaction(ordered=True) as connection:
            unused = update(StoredContent).where(StoredContent.id == content, ~_USED)
            found = connection.execute(unused.values(held_until=None)).rowcount
        if found:
            self._remove(content)

    def _remove(self, content: str) -> None:
        own = StoredPiece.content == content
        while True:
            with self._database.transaction() as connection:
                last = connection.scalar(select(func.max(StoredPiece.position)).where(own))
                if last is None:
                    connection.execute(delete(StoredContent).where(StoredContent.id == content))
                    return
                connection.execute(delete(StoredPiece).where(own, StoredPiece.position > last - _DELETED_AT_ONCE))


def read_content(connection: Connection, content: str) -> Iterator[bytes]:
    left = connection.scalar(select(StoredContent.size).where(StoredContent.id == content))
    position = 0
    while left != 0:
        data = connection.scalar(_PIECE, {"content": content, "position": position})
        if left is None or data is None:
            raise RemovedError
        left, position = left - len(data), position + 1
        yield data


def _hold() -> float:
    return time.time() + _HOLD_SECONDS


_USED = exists().where(StoredResult.content == StoredContent.id) | exists().where(
    StoredDataset.content == StoredContent.id
)
