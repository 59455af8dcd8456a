"""Nothing accepted is lost, whatever is killed."""

import contextlib
import json
import resource
import time

import numpy as np
import psutil
import pytest

from benchmarks.cases import run
from core.problems import InputError
from service.settings import Settings
from service.store.database import Database
from service.store.jobs import JobStore
from service.store.tasks import MOST_DEATHS
from tests.samples import long_job, small_job
from tests.servers import Postgres, Server, until


def kill_a_worker(server):
    with contextlib.suppress(IndexError, psutil.NoSuchProcess):
        server.children()[0].kill()


def test_jobs_finish_right_through_kills_and_orphaned_workers_end(tmp_path):
    """`make validate` does this at length, in benchmarks/kills.py."""
    jobs = [small_job(source_depth=10 + i, solver={"range_step": 0.05, "method": "aaa"}) for i in range(12)]
    with Server(tmp_path, lease_seconds=2) as server:
        locations = [server.submit(job) for job in jobs]

        def done():
            return sum(job["status"] == "done" for job in server.http.get("/v1/jobs").json()["jobs"])

        before = until(done, 240)
        kill_a_worker(server)
        until(lambda: done() >= before + 3, 240)
        orphans = server.children()
        assert done() < len(jobs)
        server.process.kill()
        server.process.wait()
        until(lambda: not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in orphans))
        server.start()
        for location, job in zip(locations, jobs, strict=True):
            assert server.finished(location)["status"] == "done"
            expected = run({**job, "solver": {}}).tl
            assert np.array(server.http.get(location + "/result").json()["tl"]) == pytest.approx(expected, abs=0.3)


def test_a_job_that_keeps_killing_its_worker_fails(tmp_path):
    with Server(tmp_path) as server:
        location = server.submit(long_job())
        for deaths in range(MOST_DEATHS):
            until(lambda deaths=deaths: server.log.count("task started") > deaths)
            time.sleep(0.3)
            kill_a_worker(server)
        assert "worker died" in server.finished(location)["error"]
        assert server.http.post("/v1/propagate", json=small_job()).status_code == 200


def test_two_servers_never_share_a_job_and_one_takes_over(tmp_path, postgres):
    options = {"database_url": postgres.new_database(), "lease_seconds": 2}
    with Server(tmp_path / "one", **options) as one, Server(tmp_path / "two", **options) as two:
        location = one.submit(long_job())
        until(lambda: two.state(location)["progress"] > 0)
        time.sleep(3)
        (owner,) = (server for server in (one, two) if "task started" in server.log)
        heir = two if owner is one else one
        owner.kill()
        until(lambda: "task started" in heir.log)
        assert heir.http.delete(location).json()["status"] == "cancelled"


def test_shutdown_hands_back_the_job_and_leaves_nothing_running(tmp_path):
    with Server(tmp_path, lease_seconds=600) as server:
        location = server.submit(long_job())
        until(lambda: server.state(location)["progress"] > 0)
        workers = server.children()
        server.process.terminate()
        assert server.process.wait(60) == 0
        assert not psutil.wait_procs(workers, 30)[1]
    assert JobStore(Database(Settings(data_dir=tmp_path))).state(location.split("/")[-1]).status == "queued"


def test_with_the_database_down_tables_are_served_and_it_recovers(tmp_path, initdb):
    cluster = Postgres(initdb)
    try:
        url = cluster.new_database()
        cluster.stop()
        with Server(tmp_path, database_url=url) as server:
            for sigma in (2, 3):  # down from the start, and then again in service
                table = server.http.get(f"/v1/coefficients?sigma={sigma}").json()
                assert (table["stored"], table["warnings"][-1]["code"]) == (False, "not_stored")
                refusal = server.http.post("/v1/jobs", json=small_job())
                assert refusal.status_code == 503
                cluster.start()
                until(lambda sigma=sigma: server.http.get(f"/v1/coefficients?sigma={sigma}").json()["cached"])
                assert server.http.post("/v1/propagate", json=small_job(frequency=10 * sigma)).status_code == 200
                cluster.stop()
            assert Postgres.PASSWORD not in server.log + refusal.text
    finally:
        cluster.remove()


def test_a_full_disk_fails_the_job_cleanly(tmp_path):
    with Server(tmp_path) as server:
        assert server.http.post("/v1/propagate", json=small_job()).status_code == 200
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))
        state = server.finished(server.submit(small_job(output_step=0.005)))
        assert (state["status"], "disk is full" in state["error"]) == ("failed", True)
        assert server.http.post("/v1/propagate", json=small_job(source_depth=9)).status_code == 200


def test_a_bad_url_is_refused_without_its_password():
    for url in ("mysql://lab:hunter2@host/db", "postgresql://lab:hunter2@x@host/db", "lab:hunter2"):
        with pytest.raises(InputError) as refusal:
            Database(Settings(database_url=url))
        assert "hunter2" not in json.dumps(refusal.value.args)
