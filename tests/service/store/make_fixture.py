"""Write the fixture of the present format: python -m tests.service.store.make_fixture

Run it once, in the commit that changes the format. A fixture is never written again.
"""

import hashlib
import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from service.jobs import admitting
from service.runs.files import no_files
from service.runs.loading import load_member
from service.settings import Settings
from service.store.models import REVISION
from service.store.store import Store
from tests.needs import ROOT
from tests.samples import deck, small_job
from tests.servers import Server

FIELD = {"depth_step": 30, "range_step": 500, "max_depth": 90}
DECK = deck(header=("50 30 40", "200 20 5", "500 1 30 100", "1500 6 1 0"))
CAST = b"depth,speed\n0,1500\n100,1490\n"


def sweep(*depths):
    return {"job": small_job(), "vary": {"source_depth": depths}}


def add_what_no_route_would(store, settings):
    """A result in several pieces that are small enough to keep, and a dataset. Returns the paths of both."""
    submission = admitting.job(small_job(source_depth=41, field=FIELD), settings, no_files)
    job, task = store.jobs.submit(submission, 10), store.tasks.claim()[0]
    output = load_member(task.work).run(store.tables, lambda share: None)
    store.tasks.finish(task, output.pieces(1000), "[]")
    (cast := settings.data_dir / "cast.csv").write_bytes(CAST)
    about = {"sha256": hashlib.sha256(CAST).hexdigest(), "kind": "cast", "extent": {"depth": [0, 100]}}
    return [f"/v1/jobs/{job}", f"/v1/datasets/{store.datasets.add(cast, name=cast.name, **about).id}"]


def main(folder):
    settings, stores = Settings(data_dir=folder), ROOT / "tests/data/stores"
    store = Store(settings)
    paths = add_what_no_route_would(store, settings)
    with Server(folder) as server:
        paths += [server.submit(small_job(title="Pekeris", field=FIELD)), server.submit(sweep(30, 40), "/v1/sweeps")]
        paths.append(server.http.post("/v1/decks?wait=false", content=DECK).headers["Location"])
        paths.append(server.submit(small_job(source_depth=7)))
        server.http.delete(paths[-1])
        paths += [f"{path}/result" for path in paths if "jobs" in path and server.finished(path)["status"] == "done"]
        paths.append(f"/v1/coefficients/{server.http.get('/v1/coefficients?sigma=5&n=3').json()['id']}")
        assert server.http.get("/v1/coefficients?sigma=99&samples=60&tolerance=1e-12").status_code == 422
        answers = {path: server.http.get(path).raise_for_status().json() for path in paths}

    waiting = [admitting.job(small_job(source_depth=61), settings, no_files)]
    waiting.append(admitting.sweep(sweep(30, 62), settings, no_files))
    unfinished = [f"/v1/jobs/{store.jobs.submit(submission, 10)}" for submission in waiting]
    store.tasks.claim()  # as if its server had been killed
    with closing(sqlite3.connect(folder / "pecoef.db")) as connection:
        connection.execute("VACUUM INTO ?", [str(stores / f"{REVISION}.db")])
    with Server(folder) as server:
        later = {path: server.finished(path) and server.http.get(f"{path}/result").json()["tl"] for path in unfinished}
    lines = [f"{json.dumps(path)}: {json.dumps(answer)}" for path, answer in {**answers, "unfinished": later}.items()]
    (stores / f"{REVISION}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
