import pytest

from core.problems import InputError
from core.rational import compute, request
from service.schemas.table import TableFields
from service.settings import Settings
from service.store.database import Database
from service.store.tables import TableCache

UNMET = {"sigma": 99, "samples": 60, "tolerance": 1e-12}


def test_a_refusal_is_cached_until_its_method_changes(database_url, monkeypatch):
    def refusal():
        with pytest.raises(InputError) as refused:
            TableCache(Database(Settings(database_url=database_url))).fetch(TableFields.read(UNMET).resolved())
        return str(refused.value)

    def newer(_):
        raise InputError("n", "worked out afresh")

    first = refusal()
    monkeypatch.setattr(compute, "compute", newer)
    assert refusal() == first
    monkeypatch.setitem(request.METHODS, "aaa", request.METHODS["aaa"] + 1)
    assert refusal() == "n: worked out afresh"


def test_the_routes_share_refusals_with_the_command(server):
    cache = TableCache(Database(Settings(data_dir=server.folder)))
    detail = server.http.post("/v1/coefficients", json={**UNMET, "sigma": 98}).json()["detail"]
    with pytest.raises(InputError) as refused:
        cache.look_up(TableFields.read({**UNMET, "sigma": 98}).resolved().id)
    assert str(refused.value) == detail
    cache.add_refusal(TableFields.read({"sigma": 0.97}).resolved().id, InputError("n", "as was stored"))
    assert server.http.get("/v1/coefficients?sigma=0.97").json()["detail"] == "n: as was stored"
