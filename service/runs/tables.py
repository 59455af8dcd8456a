"""The table cache of this machine, opened once in each process."""

import os
from functools import lru_cache

from service.settings import Settings
from service.store.database import Database
from service.store.tables import TableCache


def local_tables(settings: Settings) -> TableCache:
    """The cache that these settings name. A forked child opens its own, since connections cannot be shared."""
    return _tables_of(settings, os.getpid())


@lru_cache(maxsize=4)
def _tables_of(settings: Settings, process: int) -> TableCache:
    return TableCache(Database(settings))
