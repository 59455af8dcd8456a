"""How well a server keeps two workers busy: a map against its plain jobs, and bands on two workers against one.

The ratios of wall time need two idle cores. The processor times show where any loss goes.
"""

import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from benchmarks.measure import print_table, seconds
from service.runs.admission import admit_job
from service.runs.files import files_in
from service.runs.tables import local_tables
from service.settings import Settings
from tests.needs import ROOT, SHARED
from tests.samples import small_job
from tests.servers import Server

MAP = {"frequency": 125, "max_range": 40_000, "output_step": 50, "receiver_depths": [50], "tolerance_db": 0.5}
CALIFORNIA = {
    "latitude": 33.15,
    "longitude": -118.3,
    "bathymetry": "gebco_2022_n33.7802_s32.3273_w-119.5189_e-116.992.asc",
    "water": "expt_93_ts3z.nc4",
    "seabed": "sand",
}
BANDS = small_job(frequency=None, bands={"from": 100, "to": 1000}, max_range=30_000, output_step=100)
_POLL_SECONDS = 0.1


def timed(server: Server, job: dict[str, Any]) -> tuple[float, float, float, float]:
    """Seconds to the result and to the job's acceptance; and the processor time of the server and of its children."""
    parent = psutil.Process(server.process.pid)

    def used() -> tuple[float, float]:
        return sum(parent.cpu_times()[:2]), sum(sum(child.cpu_times()[:2]) for child in parent.children())

    before, start = used(), time.perf_counter()
    location = server.submit(job)
    accepted = time.perf_counter() - start
    while not server.state(location)["finished"]:
        time.sleep(_POLL_SECONDS)
    server.http.get(f"{location}/result?format=netcdf").raise_for_status()
    wall, after = time.perf_counter() - start, used()
    return wall, accepted, after[0] - before[0], after[1] - before[1]


def a_map(folder: Path) -> Iterator[list[Any]]:
    """Off California if those public files are beside the checkout, and else at the made-up site."""
    data, job = SHARED / "data", {**MAP, "site": {**CALIFORNIA, "bearings": 72}}
    if not data.exists():
        data, job = ROOT / "examples", json.loads((ROOT / "examples/site.json").read_text())
        job |= {"frequency": 400, "site": {**job["site"], "bearings": 72}}
    with Server(folder, workers=2) as server:
        site = dict(job["site"])
        for name in ("bathymetry", "water"):
            reply = server.http.post("/v1/datasets", content=(data / site[name]).read_bytes())
            site[name] = f"dataset:{reply.json()['id']}"
        for source_depth in (30.001, 30):  # the first warms the workers and the tables
            wall, *rest = timed(server, {**job, "site": site, "source_depth": source_depth})
        settings = Settings(data_dir=folder)
        members = admit_job({**job, "source_depth": 30.002}, settings, files_in(data)).members()
        plain_jobs, start = [member.request for member in members], time.perf_counter()
        for plain in plain_jobs:
            server.http.post("/v1/propagate?format=netcdf", json=plain).raise_for_status()
        serial = time.perf_counter() - start
    yield ["72 radials, against their plain jobs sent one after another", serial, wall, wall / serial, *rest]

    def run_all() -> None:
        for plain in plain_jobs:
            admit_job(plain, settings).members()[0].run(local_tables(settings), lambda share: None)

    serial = seconds(run_all, repeats=1)
    yield ["The same, against those jobs in one process with no server", serial, wall, wall / serial, *rest]


def bands(folder: Path) -> Iterator[list[Any]]:
    times = {}
    for workers in (2, 1):
        with Server(folder, workers=workers) as server:
            timed(server, {**BANDS, "source_depth": 40 + workers / 1000, "max_range": 30_000 if workers > 1 else 3000})
            times[workers] = timed(server, {**BANDS, "source_depth": 50 + workers / 1000})
    yield ["Bands on two workers, against one", times[1][0], times[2][0], times[2][0] / times[1][0], *times[2][1:]]


def main() -> None:
    header = ["Work", "Other, s", "This, s", "Ratio", "Accepted, s", "Server's CPU, s", "Its children's CPU, s"]
    with tempfile.TemporaryDirectory() as name:
        print_table("Two workers", header, (row for part in (a_map, bands) for row in part(Path(name))))


if __name__ == "__main__":
    main()
