import pytest


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(autouse=True)
def own_settings(cache, monkeypatch):
    """No test may touch the user's own cache."""
    monkeypatch.setenv("PECOEF_DATA_DIR", str(cache))
    monkeypatch.setenv("PECOEF_WORKERS", "1")
    monkeypatch.delenv("PECOEF_DATABASE_URL", raising=False)
