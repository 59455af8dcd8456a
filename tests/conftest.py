import compileall
import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from tests.needs import ROOT, tool
from tests.servers import Postgres, Server

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_sessionstart():
    """The tests start a hundred processes. Under PYTHONDONTWRITEBYTECODE each would compile the source afresh."""
    for package in ("core", "service", "pecoef"):
        compileall.compile_dir(ROOT / package, quiet=2)


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As under the pecoef command. Idle BLAS threads spin, and starve the other tests."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def initdb():
    folders = [os.environ["PATH"], *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin")))]
    return tool("initdb", os.pathsep.join(folders))


@pytest.fixture(scope="session")
def postgres_cluster(initdb):
    cluster = Postgres(initdb)
    yield cluster
    cluster.remove()


@pytest.fixture
def postgres(postgres_cluster):
    """A test's databases go when it ends, since files that have reached the disk are far slower to remove."""
    yield postgres_cluster
    postgres_cluster.drop_databases()


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/store.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One server, with the defaults, for the tests that do it no harm."""
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running
