"""What is particular to SQLite: its one writer, its log of writes (the WAL), and the size of its file."""

import logging
import math
import os
import shutil
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.dialects import sqlite

from service.store.errors import FullError, UnavailableError

log = logging.getLogger(__name__)
FULL_CODES = ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
_BUSY_SECONDS = 30
_PAGE_BYTES = 4096
_WAL_BYTES = 1 << 19  # small, so that a file that cannot grow is noticed while the WAL has room for a deletion
_RESERVE_BYTES = 2_000_000  # a deletion is itself a write, so this much is set aside for when the disk is full
_SMALL_WRITE_BYTES = 1 << 17
_STEP_PAGES = (16, 4096)  # the least and the most that one step of shrinking moves; other writers get in between
_INCREMENTAL = 2  # the mode of auto_vacuum in which the file can be cut short
_REWRITE_RETRY_SECONDS = 600


class Sqlite:
    insert = staticmethod(sqlite.insert)

    def __init__(self, url: URL) -> None:
        self._file = Path(url.database or "")
        self._wal, self._reserve = (Path(f"{self._file}-{suffix}") for suffix in ("wal", "reserve"))
        self._writer = threading.Lock()  # SQLite's own wait is a series of sleeps, in which a writer can starve
        self._failed_rewrite = (math.inf, 0.0)
        options = {"timeout": _BUSY_SECONDS, "isolation_level": None}
        self.engine = create_engine(url, connect_args=options, max_overflow=64, hide_parameters=True)
        event.listen(self.engine, "do_connect", self._prepare_folder)
        event.listen(self.engine, "connect", _configure)

    @contextmanager
    def begin(self, connection: Connection, *, writing: bool, ordered: bool, adding: int) -> Iterator[None]:
        """All writes are `ordered` here."""
        driver = _driver(connection)
        if not writing:
            with connection.begin():
                driver.execute("BEGIN")
                yield
            return
        with self._turn():
            if adding:
                self._require_room(driver, adding)
            with connection.begin():
                driver.execute("BEGIN IMMEDIATE")  # a read that turns into a write would fail instead of waiting
                yield

    def give_back_space(self, connection: Connection) -> None:
        """Cut the free pages out of the file, and empty the WAL."""
        driver = _driver(connection)
        if _pragma(driver, "auto_vacuum") != _INCREMENTAL:
            self._rewrite(driver)
        elif _pragma(driver, "freelist_count"):
            self._shrink(driver)
        elif _size(self._wal) <= 2 * _WAL_BYTES:
            return
        with self._turn():
            _empty_wal(driver)

    def _shrink(self, driver: sqlite3.Connection) -> None:
        """Pages from the end are moved into the gaps by way of the WAL, so each step needs room of its own."""
        least, most = _STEP_PAGES
        pages = least
        while _pragma(driver, "freelist_count"):
            with self._turn():
                pages = max(least, int(min(pages, self._free() / (4 * _PAGE_BYTES))))
                try:
                    driver.executescript(f"PRAGMA incremental_vacuum({pages})")
                except sqlite3.Error as error:
                    if error.sqlite_errorname not in FULL_CODES or pages == least:
                        raise
                    most = pages = max(least, pages // 4)
                    continue
                with suppress(sqlite3.OperationalError):  # it fails until the file is back to a size that fits
                    if _checkpoint(driver) > 4 * _STEP_PAGES[1]:
                        return  # a reader pins the WAL, which would grow by as much as the file shrinks
            pages = min(2 * pages, most)
            time.sleep(0.001)

    def _rewrite(self, driver: sqlite3.Connection) -> None:
        """A store made by the first release can shrink only after one VACUUM, which copies all that it holds."""
        held = (_pragma(driver, "page_count") - _pragma(driver, "freelist_count")) * _PAGE_BYTES
        failed_with, failed_at = self._failed_rewrite
        if held > 0.9 * failed_with and time.monotonic() < failed_at + _REWRITE_RETRY_SECONDS:
            return
        with self._turn():
            with suppress(sqlite3.OperationalError):
                _empty_wal(driver)
            if self._free() < 1.05 * held:
                return
            log.info("rewriting the store so that it can shrink", extra={"bytes": held})
            self._failed_rewrite = (held, time.monotonic())
            try:
                driver.executescript(f"PRAGMA auto_vacuum = {_INCREMENTAL}; VACUUM")
            except sqlite3.OperationalError as error:
                log.warning("the store was left as it is", extra={"cause": str(error)})

    @contextmanager
    def _turn(self) -> Iterator[None]:
        if not self._writer.acquire(timeout=_BUSY_SECONDS):
            raise UnavailableError("the database is busy")
        try:
            self._spend_reserve_if_full()
            yield
        except Exception as error:
            if getattr(getattr(error, "orig", error), "sqlite_errorname", None) in FULL_CODES:
                self._spend_reserve()  # a quota does not show in the disk's free space
            raise
        finally:
            self._writer.release()

    def _require_room(self, driver: sqlite3.Connection, adding: int) -> None:
        """New data needs room twice: in the WAL, and then in the file, unless that has free pages."""
        if _size(self._wal) > _WAL_BYTES:
            _checkpoint(driver)
        free, pending = self._free(), _WAL_BYTES + adding
        if free < 2 * pending + 2 * _RESERVE_BYTES:
            growth = max(pending - _pragma(driver, "freelist_count") * _PAGE_BYTES, 0)
            if free + min(_size(self._wal), _WAL_BYTES) < pending + growth + _SMALL_WRITE_BYTES:
                raise FullError
        elif _size(self._reserve) < _RESERVE_BYTES:
            try:
                self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # zeros would take no room on some disks
            except OSError:
                self._spend_reserve()

    def _spend_reserve_if_full(self) -> None:
        if self._free() < _WAL_BYTES:
            self._spend_reserve()

    def _spend_reserve(self) -> None:
        with suppress(OSError):
            self._reserve.unlink()

    def _free(self) -> float:
        usage = shutil.disk_usage(self._file.parent)
        return usage.free if usage.total else math.inf  # some network disks report no size

    def _prepare_folder(self, *_: Any) -> None:
        self._file.parent.mkdir(parents=True, exist_ok=True)
        self._spend_reserve_if_full()


def read_in_pieces(connection: Connection, table: str, column: str, row: int, size: int) -> Iterator[bytes]:
    """One large value, of which a query would hold two whole copies."""
    with _driver(connection).blobopen(table, column, row, readonly=True) as value:
        while piece := value.read(size):
            yield piece


def _configure(driver: sqlite3.Connection, record: Any) -> None:
    if not _pragma(driver, "page_count"):
        driver.execute(f"PRAGMA auto_vacuum = {_INCREMENTAL}")
    for attempts_left in range(50, -1, -1):  # the switch to WAL does not wait for other processes
        try:
            driver.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname != "SQLITE_BUSY" or not attempts_left:
                raise
            time.sleep(0.05)
    driver.execute("PRAGMA foreign_keys = ON")
    driver.execute("PRAGMA secure_delete = OFF")  # some builds write zeros over what is deleted, which takes room
    driver.execute(f"PRAGMA wal_autocheckpoint = {_WAL_BYTES // _PAGE_BYTES}")
    driver.execute(f"PRAGMA journal_size_limit = {_WAL_BYTES}")


def _checkpoint(driver: sqlite3.Connection) -> int:
    """Copy the WAL into the file, and return the count of pages that readers keep it from copying."""
    _, logged, copied = driver.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
    return int(logged - copied)


def _empty_wal(driver: sqlite3.Connection) -> None:
    driver.execute("PRAGMA busy_timeout = 200")  # a long reader, such as a backup, must not hold up writers
    try:
        driver.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
    finally:
        driver.execute(f"PRAGMA busy_timeout = {_BUSY_SECONDS * 1000}")


def _driver(connection: Connection) -> sqlite3.Connection:
    driver = connection.connection.driver_connection
    assert isinstance(driver, sqlite3.Connection)
    return driver


def _pragma(driver: sqlite3.Connection, name: str) -> int:
    return int(driver.execute(f"PRAGMA {name}").fetchall()[0][0])


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except OSError:
        return 0
