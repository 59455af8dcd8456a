"""Behind a reverse proxy, and under HEAD."""

import pytest

from tests.samples import small_job
from tests.servers import Server

TOKEN = {"Authorization": "Bearer t"}


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    options = {"root_path": "lab/pecoef/", "allowed_hosts": "lab.example, localhost", "tokens": "t"}
    with Server(tmp_path_factory.mktemp("proxied"), max_dataset_bytes=100, **options) as server:
        yield server


def test_a_forwarded_prefix_is_in_every_path_that_a_reply_gives(server):
    headers = {"X-Forwarded-Prefix": "/lab/pecoef/"}
    for _ in range(2):
        reply = server.http.post("/v1/jobs", json=small_job(), headers=headers)
        assert reply.headers["Location"] == f"/lab/pecoef/v1/jobs/{reply.json()['id']}"
    assert server.http.get("/v1/jobs?limit=1", headers=headers).json()["next"].startswith("/lab/pecoef/v1/jobs?")
    assert server.http.get("/v1/jobs/?limit=1", headers=headers).headers["Location"] == "/lab/pecoef/v1/jobs?limit=1"


@pytest.mark.parametrize("prefix", ["https://lab.example/x", "/a/../b", "/a b", "/a?b"])
def test_a_forwarded_prefix_that_is_no_path_is_ignored(server, prefix):
    assert server.http.get("/v1/jobs/", headers={"X-Forwarded-Prefix": prefix}).headers["Location"] == "/v1/jobs"


@pytest.mark.parametrize("kept", ["", "/lab/pecoef"])
def test_a_set_prefix_works_whether_or_not_the_proxy_strips_it(proxied, kept):
    assert proxied.http.get(f"{kept}/v1/jobs").status_code == 401
    assert proxied.http.get(f"{kept}/v1/jobs/", headers=TOKEN).headers["Location"] == "/lab/pecoef/v1/jobs"
    assert {proxied.http.get(kept + path).status_code for path in ("/", "/examples/sweep.json", "/healthz")} == {200}
    assert proxied.http.get("/lab/pecoef").headers["Location"] == "/lab/pecoef/"
    assert proxied.http.get(f"{kept}/openapi.json").json()["servers"] == [{"url": "/lab/pecoef"}]


@pytest.mark.parametrize(
    ("host", "origin", "status"),
    [
        ("lab.example", "https://lab.example:8443", 200),
        ("lab.example:8443", "https://lab.example:8443", 200),
        ("127.0.0.1:8000", "https://lab.example:8443", 200),
        ("lab.example:8443", "https://lab.example:9000", 403),
        ("lab.example", "https://other.example:8443", 403),
        ("127.0.0.1:8000", "http://localhost:3000", 403),
    ],
)
def test_an_allowed_name_holds_on_the_proxys_port(proxied, host, origin, status):
    assert proxied.http.get("/v1/jobs", headers={**TOKEN, "Host": host, "Origin": origin}).status_code == status


def test_an_upload_over_the_limit_is_refused(proxied):
    for body in (bytes(101), iter([bytes(60)] * 2)):
        reply = proxied.http.post("/v1/datasets", content=body, headers=TOKEN)
        assert (reply.status_code, "PECOEF_MAX_DATASET_BYTES" in reply.text) == (413, True)


def test_head_works_wherever_get_does(server):
    job = server.http.post("/v1/propagate", json=small_job(output_step=0.05)).headers["Pecoef-Job"]
    ids = {"jobs": job, "coefficients": server.http.get("/v1/coefficients").json()["id"]}
    routes = [path for path, verbs in server.http.get("/openapi.json").json()["paths"].items() if "get" in verbs]
    for route in [*routes, "/", "/docs"]:
        path = route.format(id=next((value for name, value in ids.items() if name in route), "0"))
        head, get = server.http.head(path), server.http.get(path)
        assert (head.status_code, head.headers["Content-Type"], head.content) == (
            get.status_code,
            get.headers["Content-Type"],
            b"",
        )
