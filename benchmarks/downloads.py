"""What fetching a large field costs the server, and how soon deleting it gives the disk back.

python -m benchmarks.downloads [DATABASE_URL] uses that database in place of SQLite.
"""

import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks.measure import print_table
from tests.samples import small_job
from tests.servers import Server, until

FIELD_BYTES = 8 * 20_000_000
JOB = small_job(max_range=10e3, field={"depth_step": 0.05, "range_step": 1, "max_depth": 100})
FORMATS = ("json", "csv", "mat", "npz", "netcdf", "png")


def watch(server: Server, work: threading.Thread) -> tuple[float, float]:
    """The longest wait for /healthz during the work, and the server's growth as a multiple of the field."""
    process = psutil.Process(server.process.pid)
    before = peak = process.memory_info().rss
    waits = [0.0]

    def ask() -> None:
        with httpx.Client(base_url=server.url, timeout=60, trust_env=False) as client:
            while work.is_alive():
                waits.append(client.get("/healthz").raise_for_status().elapsed.total_seconds())
                time.sleep(0.05)

    work.start()
    (asking := threading.Thread(target=ask)).start()
    while work.is_alive():
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    asking.join()
    return max(waits), (peak - before) / FIELD_BYTES


def rows(server: Server) -> Iterator[list[Any]]:
    server.finished(server.submit(small_job()))  # the workers start, and the server loads its libraries
    location, sizes = server.submit(JOB), []

    def fetch(name: str) -> None:
        with server.http.stream("GET", f"{location}/result?format={name}") as reply:
            sizes.append(sum(map(len, reply.raise_for_status().iter_raw())))

    start = time.perf_counter()
    storing = watch(server, threading.Thread(target=server.finished, args=(location,)))
    yield ["Run and stored", FIELD_BYTES // 10**6, time.perf_counter() - start, *storing]
    for name in FORMATS:
        start = time.perf_counter()
        fetching = watch(server, threading.Thread(target=fetch, args=(name,)))
        yield [name, sizes.pop() // 10**6, time.perf_counter() - start, *fetching]
    if (file := server.folder / "pecoef.db").exists():
        start = time.perf_counter()
        server.http.delete(location)
        shrunk = threading.Thread(target=until, args=(lambda: file.stat().st_size < FIELD_BYTES / 100,))
        deleting = watch(server, shrunk)
        yield ["Deleted", file.stat().st_size // 10**6, time.perf_counter() - start, *deleting]


def main(database_url: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as name, Server(Path(name), database_url=database_url) as server:
        header = ["Step", "MB", "Seconds", "Longest /healthz, s", "Growth, in fields"]
        print_table("A field of 20 million values", header, rows(server))


if __name__ == "__main__":
    main(*sys.argv[1:])
