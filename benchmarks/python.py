"""What the Python package adds to the solver's time, and what a second worker saves."""

import os
import tempfile
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import pecoef
from benchmarks.measure import print_table
from benchmarks.oceans import SAND, WATER
from core.propagation.solve import propagate
from service.runs.tables import local_tables
from service.schemas.job import JobFields
from service.settings import read_settings

_PAIRS = 100
_LONG_SECONDS = 20


def shelf(profiles: int, rows: int, **changes: Any) -> dict[str, Any]:
    """10 km of shelf, with so many profiles of 40 rows, and so many rows of bathymetry."""
    depths, ranges = np.linspace(0, 200, 40), np.linspace(0, 10_000, rows)
    speeds = [
        {"range": r, "profile": np.column_stack([depths, 1505 - 15 * np.tanh((depths - 40 - r / 2000) / 15)]).tolist()}
        for r in np.linspace(0, 10_000, profiles).tolist()
    ]
    bottom = np.column_stack([ranges, 120 + ranges / 200 + 3 * np.sin(ranges / 700)]).tolist()
    usual = {"source_depth": 50, "max_range": 10_000, "output_step": 10, "receiver_depths": [30, 60]}
    return {**usual, "layers": [{**WATER, "cp": speeds, "bottom": bottom}, SAND], **changes}


def warm_calls() -> Iterator[list[Any]]:
    """The median difference in CPU time between calls made in turn. The solver gets a new Job each time."""
    tables = local_tables(read_settings())
    for profiles, rows in ((1, 2), (20, 300)):
        job, times = shelf(profiles, rows, frequency=25, tolerance_db=1), []
        with threadpool_limits(1):
            for _ in range(_PAIRS):
                parsed, start = JobFields.read(job).as_job(), time.process_time()
                propagate(parsed, tables)
                middle = time.process_time()
                pecoef.propagate(job, progress=False)
                times.append((middle - start, time.process_time() - middle))
        solver, whole = 1e3 * np.array(times).T
        yield [40 * profiles + rows, float(np.median(solver)), float(np.median(whole - solver))]


def wall_seconds(job: dict[str, Any], workers: int, **options: Any) -> float:
    os.environ["PECOEF_WORKERS"], start = str(workers), time.perf_counter()
    pecoef.propagate(job, progress=False, **options)
    return time.perf_counter() - start


def two_workers() -> Iterator[list[Any]]:
    """Each job is made long enough first, which also fills the table cache."""
    sweep, band = shelf(20, 300, frequency=3000), shelf(20, 300, bands={"from": 100, "to": 500})
    wall_seconds(sweep, 1)
    depths = np.linspace(20, 80, max(round(1.1 * _LONG_SECONDS / wall_seconds(sweep, 1)), 16))
    wall_seconds(band, 1)
    while wall_seconds(band, 1) < _LONG_SECONDS:
        band["bands"]["to"] *= 1.26
        wall_seconds(band, 2)
    for name, job, options in (("Sweep", sweep, {"vary": {"source_depth": depths}}), ("Bands", band, {})):
        one, two = (wall_seconds(job, workers, **options) for workers in (1, 2))
        yield [name, one, two, one / two]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PECOEF_DATA_DIR"] = folder
        print_table("A warm pecoef.propagate", ["Rows", "Solver, ms", "Beyond it, ms"], warm_calls())
        print_table("Two workers", ["Job", "One worker, s", "Two, s", "Ratio"], two_workers())


if __name__ == "__main__":
    main()
