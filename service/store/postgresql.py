"""What is particular to PostgreSQL: the lock that orders writers, and the size of its tables."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import URL, Connection, create_engine, text
from sqlalchemy.dialects import postgresql

FULL_CODES = ("53100",)
# The timeout takes the lock from a server that hangs while it holds it.
_TAKE_TURN = text(
    "SELECT set_config('idle_in_transaction_session_timeout', '30s', true), pg_advisory_xact_lock(1885692783)"
)
_LARGE_COLUMNS = {"pieces": "data", "results": "payload", "tasks": "work"}
_ROW_BYTES = 1000  # generously, all that a row takes beside its large column, indexes included
_LEAST_WASTE = 4e6
_LARGEST_REWRITE = 1e9  # a rewrite holds up the table's other users, for some seconds at this size


class Postgresql:
    insert = staticmethod(postgresql.insert)

    def __init__(self, url: URL) -> None:
        timeouts = {"connect_timeout": 3, "tcp_user_timeout": 10_000, "keepalives_idle": 10}
        options = {name: value for name, value in timeouts.items() if name not in url.query}
        self.engine = create_engine(url, connect_args=options, pool_pre_ping=True, pool_size=10, hide_parameters=True)

    @contextmanager
    def begin(self, connection: Connection, *, writing: bool, ordered: bool, adding: int) -> Iterator[None]:
        with connection.begin():
            if ordered:
                connection.execute(_TAKE_TURN)
            yield

    def give_back_space(self, connection: Connection) -> None:
        """VACUUM frees only the end of a table. One that is left with large gaps is rewritten."""
        connection = connection.execution_options(isolation_level="AUTOCOMMIT")
        connection.exec_driver_sql("SET lock_timeout = '1s'")  # not to queue behind a backup, with all others behind us
        try:
            for table, column in _LARGE_COLUMNS.items():
                for vacuum in ("VACUUM", "VACUUM FULL"):
                    size, held = connection.exec_driver_sql(
                        f"SELECT pg_total_relation_size('{table}'),"
                        f" coalesce(sum(pg_column_size({column}) + {_ROW_BYTES}), 0) FROM {table}"
                    ).one()
                    if size < 1.25 * held + _LEAST_WASTE or (vacuum == "VACUUM FULL" and held > _LARGEST_REWRITE):
                        break
                    connection.exec_driver_sql(f"{vacuum} {table}")
        finally:
            if not connection.invalidated:
                connection.exec_driver_sql("RESET lock_timeout")
