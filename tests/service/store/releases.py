"""Stores as earlier releases left them, on either database."""

import shutil
from pathlib import Path

from alembic import command, config
from sqlalchemy import MetaData, create_engine, insert, select

from service.settings import Settings
from service.store.database import database_url, migrations
from tests.needs import ROOT

STORES = ROOT / "tests/data/stores"


def engine_of(url):
    """One that migrates nothing."""
    return create_engine(database_url(Settings(database_url=url)))


def install(stores, url):
    """Put the rows of these fixtures, which are of one format, into an empty database, in that format."""
    target, revision = engine_of(url), stores[0].stem[:4]
    if url.startswith("sqlite"):
        shutil.copy(stores[0], Path(target.url.database))
        stores = stores[1:]
    with target.begin() as connection:
        options = config.Config(attributes={"connection": connection})
        options.set_main_option("script_location", str(migrations()))
        command.upgrade(options, revision)
        (schema := MetaData()).reflect(connection, only=lambda name, _: name != "alembic_version")
        for store in stores:
            with create_engine(f"sqlite:///file:{store}?immutable=1&uri=true").connect() as source:
                for table in schema.sorted_tables:
                    for row in source.execute(select(table)).mappings():
                        connection.execute(insert(table), {name: row[name] for name in row if name != "number"})
    target.dispose()
