"""Bands and pulses against exact answers, and what they cost. `python -m benchmarks.broadband [PART ...]`"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cases import tables
from benchmarks.measure import print_table, seconds
from benchmarks.oceans import ICE, ROCK, SAND, WATER
from benchmarks.seas import random_sea, stored_sea
from benchmarks.wavenumber import exact_pressure
from core.arrays import Real
from core.propagation.solve import propagate
from service.formats.output import Output
from service.runs.admission import admit_job
from service.runs.files import OpenFile, files_in, no_files
from service.schemas.job import JobFields
from service.settings import Settings

DATA = Path(__file__).parents[1] / "tests" / "data"
EXAMPLES = Path(__file__).parents[1] / "examples"
Exact = Mapping[str, Real]

_SEAS = (0, 2, 5, 8)  # seeds: two shelves, a basin and a bank
_BAND_DB, _WAVEFORM, _LEVEL_DB = 0.5, 0.03, 0.2
_TIMES_ONE_FREQUENCY, _COLD_SECONDS, _TWO_WORKERS, _LONG_SECONDS = 20, 5, 1.7, 20


def ricker_job(
    frequency: float, max_range: float, source: float, receivers: list[float], *layers: Any
) -> dict[str, Any]:
    place = {"source_depth": source, "max_range": max_range, "output_step": max_range / 2, "receiver_depths": receivers}
    return {"pulse": {"ricker": frequency}, **place, "layers": list(layers)}


_SOFT_ROCK = {"density": 1.9, "cp": 1900, "cs": 500, "alpha_p": 0.2, "alpha_s": 0.1}
_GRAVEL = {"density": 2.0, "cp": 1800, "alpha_p": 0.6}
_BASALT = {"density": 2.7, "cp": 5250, "cs": 2500, "alpha_p": 0.1, "alpha_s": 0.2}
PULSES = {
    "under 3 m of ice": ricker_job(40, 3000, 30, [20, 60], {**ICE, "bottom": 3}, {**WATER, "bottom": 100}, SAND),
    "late bottom bounces": ricker_job(20, 3000, 100, [50, 1000], {**WATER, "bottom": 2000}, SAND),
    "a slow Scholte wave": ricker_job(8, 2000, 48, [20, 50], {**WATER, "bottom": 50}, _SOFT_ROCK),
    "gravel, with long tails": ricker_job(25, 5000, 30, [15, 70], {**WATER, "bottom": 80}, _GRAVEL),
    "basalt, which rings": ricker_job(20, 5000, 50, [30, 199], {**WATER, "bottom": 200}, _BASALT),
}


def bands_job(low: float, high: float, ranges: int, *place: Any) -> dict[str, Any]:
    """`place` is as for `ricker_job`."""
    job = {name: value for name, value in ricker_job(low, *place).items() if name != "pulse"}
    return job | {"bands": {"from": low, "to": high}, "output_step": job["max_range"] / ranges}


BANDS = {
    "gravel": bands_job(100, 125, 10, 4000, 12, [3, 38], {**WATER, "bottom": 40}, _GRAVEL),
    "near cut-off": bands_job(25, 40, 10, 3000, 10, [5, 25], {**WATER, "bottom": 25}, SAND),
    "deep water": bands_job(32, 40, 10, 5000, 50, [20, 900], {**WATER, "bottom": 1500}, SAND),
    "ice and rock": bands_job(50, 63, 8, 2000, 20, [6, 50], {**ICE, "bottom": 5}, {**WATER, "bottom": 70}, ROCK),
    "one range": bands_job(125, 160, 1, 3000, 30, [20, 70], {**WATER, "bottom": 100}, SAND),
}


def case(name: str) -> tuple[dict[str, Any], Exact]:
    folder = DATA / "broadband" / name
    with np.load(folder / "exact.npz") as exact:
        return json.loads((folder / "job.json").read_text()), dict(exact)


def run(job: dict[str, Any], limits: Settings | None = None, open_file: OpenFile = no_files) -> Output:
    """In this thread, with tables kept in memory."""
    admitted, outcomes = admit_job(job, limits or Settings(), open_file), []
    members = admitted.members()
    while members:
        outcomes += [member.run(tables, lambda share: None) for member in members]
        members = admitted.more(outcomes)
    return admitted.join(outcomes)


def band_errors(result: Output, exact: Exact) -> Real:
    """The mean |ΔTL| over range, for each band and receiver."""
    return np.abs(result.tl - exact["tl"]).mean(axis=-1)


def waveform_errors(result: Output, times: Real, exact: Real) -> Real:
    """The relative rms error of each waveform, which is taken as 0 outside its record."""
    errors, finer = np.empty(exact.shape[:2]), 8
    for i, j in np.ndindex(errors.shape):
        own, waveform = result["times"][j], result["waveform"][i, j]
        fine = finer * np.fft.irfft(np.fft.rfft(waveform), finer * len(own))
        found = np.interp(times[j], own[0] + np.arange(len(fine)) * (own[1] - own[0]) / finer, fine, 0, 0)
        errors[i, j] = np.linalg.norm(found - exact[i, j]) / np.linalg.norm(exact[i, j])
    return errors


def pulse_errors(result: Output, exact: Exact) -> list[float]:
    """The worst of the waveforms, of `sel` and of `peak`."""
    levels = (float(np.abs(result[name] - exact[name]).max()) for name in ("sel", "peak"))
    return [float(waveform_errors(result, exact["times"], exact["waveform"]).max()), *levels]


def exact_pulse(job: dict[str, Any], starts: Real, length: float) -> Exact:
    """A Ricker pulse by wavenumber integration, to 3.4 times its frequency, in records of this length."""
    centre, ranges = job["pulse"]["ricker"], job["output_step"] * np.arange(1.0, len(starts) + 1)
    frequencies = np.arange(1, int(3.4 * centre * length)) / length
    source = 2 / np.sqrt(np.pi) * frequencies**2 / centre**3 * np.exp(-((frequencies / centre) ** 2))
    spectra = [
        amplitude * exact_pressure({**job, "frequency": f}, ranges) * np.exp(-2j * np.pi * f * starts)
        for f, amplitude in zip(frequencies, source, strict=True)
    ]
    count = 32 * len(spectra)
    waveform = np.fft.irfft(np.stack([0 * spectra[0], *spectra], axis=-1).conj(), count) * count / length
    return {
        "times": starts[:, None] + np.arange(count) * length / count,
        "waveform": waveform,
        "sel": 10 * np.log10((waveform**2).mean(axis=-1) * length) + 120,
        "peak": 20 * np.log10(np.abs(waveform).max(axis=-1)) + 120,
    }


def exact_band(job: dict[str, Any], ranges: Real, centre: float, count: int) -> Real:
    """Its TL by wavenumber integration, at the `count` frequencies of Gauss's rule."""
    places, weights = np.polynomial.legendre.leggauss(count)
    frequencies = centre * np.interp(places, [-1, 1], [10**-0.05, 10**0.05])
    intensities = [np.abs(exact_pressure({**job, "frequency": f}, ranges)) ** 2 for f in frequencies]
    return np.asarray(-10 * np.log10(np.average(intensities, axis=0, weights=weights)))


def dense_band(job: dict[str, Any], centre: float, count: int, tolerance_db: float) -> Exact:
    """The band's TL from the solver at the midpoints of `count` equal parts."""
    plain = JobFields.read({**job, "frequency": centre, "tolerance_db": tolerance_db}).as_job()
    frequencies = centre * np.linspace(10**-0.05, 10**0.05, 2 * count + 1)[1::2]
    total = sum(np.abs(propagate(replace(plain, frequency=f), tables).pressure) ** 2 for f in frequencies)
    return {"tl": -10 * np.log10(total / count)[None]}


def without_frequency(job: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in job.items() if name not in ("frequency", "tolerance_db")}


def as_band(job: dict[str, Any]) -> dict[str, Any]:
    return {**without_frequency(job), "bands": {"from": job["frequency"], "to": job["frequency"]}}


def bands() -> Iterator[list[Any]]:
    for name in ("bands_sand", "bands_ice"):
        job, exact = case(name)
        yield [name, worst := band_errors(run(job), exact).max(), worst <= _BAND_DB]
    for name, job in BANDS.items():
        result = run(job)
        report = result.about["solver"]["bands"]
        tl = [exact_band(job, result.ranges, band["centre"], max(2 * band["frequencies"], 40)) for band in report]
        yield [name, worst := band_errors(result, {"tl": np.array(tl)}).max(), worst <= _BAND_DB]


def sloping_bands() -> Iterator[list[Any]]:
    """No exact answer is known, so each is held to three times the frequencies, at a finer tolerance."""
    for seed in _SEAS:
        job = random_sea(seed)
        job["output_step"] = job["max_range"] / 50
        result = run(as_band(job))
        count = max(3 * result.about["solver"]["bands"][0]["frequencies"], 60)
        worst = band_errors(result, dense_band(job, result["frequencies"][0], count, 0.2)).max()
        yield [f"{job['frequency']} Hz, to {job['max_range'] / 1000:g} km", worst, worst <= _BAND_DB]


def pulses() -> Iterator[list[Any]]:
    for name in ("pulse_sand", "pulse_limestone", *PULSES):
        job, exact = (PULSES[name], None) if name in PULSES else case(name)
        result = run(job)
        report = result.about["solver"]["pulse"]
        exact = exact or exact_pulse(job, result["times"][:, 0] - 0.1, 1.7 * report["record_length"])
        yield pulse_row(name, result, exact)


def pulse_row(name: str, result: Output, exact: Exact) -> list[Any]:
    waveform, *levels = pulse_errors(result, exact)
    met = waveform <= _WAVEFORM and max(levels) <= _LEVEL_DB
    return [name, result.about["solver"]["pulse"]["frequencies"], 100 * waveform, *levels, met]


def sloping_pulses() -> Iterator[list[Any]]:
    """No exact answer is known, so each is held to a run at a fifth of the tolerance."""
    site = json.loads((EXAMPLES / "site.json").read_text())
    site["site"] |= {"bearings": None, "bearing": 300}
    places = {"a shelf": stored_sea("shelf_200")[0], "a rough shelf": random_sea(8), "a site": site}
    pulse = {"pulse": {"ricker": 30}, "max_range": 10_000, "output_step": 2500}
    jobs = {name: without_frequency(place) | pulse for name, place in places.items()}
    wedge = {**WATER, "bottom": [[0, 100], [2000, 70]]}
    jobs["sloping limestone"] = ricker_job(15, 2000, 30, [20, 60], wedge, {"material": "limestone"})
    for name, job in jobs.items():
        result, finer = (run({**job, "tolerance_db": db}, open_file=files_in(EXAMPLES)) for db in (0.5, 0.1))
        yield pulse_row(name, result, {name: finer[name] for name in finer.names})


def shelf() -> Iterator[list[Any]]:
    """The one frequency is run in the same way as the band, and at the band's tolerance."""
    job, limits = stored_sea("shelf_200")[0], Settings()
    result = run(as_band(job))
    exact = dense_band(job, result["frequencies"][0], 200, 0.1)
    error = np.nanmean(np.abs(result.tl - exact["tl"]), axis=-1).max()
    ratio = seconds(lambda: run(as_band(job), limits)) / seconds(lambda: run({**job, "tolerance_db": 0.5}, limits), 10)
    met = error <= _BAND_DB and ratio <= _TIMES_ONE_FREQUENCY
    yield [result.about["solver"]["bands"][0]["frequencies"], error, ratio, met]


def command_seconds(job: dict[str, Any], folder: str, workers: int) -> float:
    """Of `pecoef run`, with its table cache in this folder."""
    variables = os.environ | {"PECOEF_DATA_DIR": folder, "PECOEF_WORKERS": str(workers)}
    command, start = [sys.executable, "-c", "from service.cli import main; main()"], time.perf_counter()
    subprocess.run(
        [*command, "run", "-", "--out", f"{folder}/out.npz"],
        input=json.dumps(job).encode(),
        env=variables,
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - start


def empty_cache() -> Iterator[list[Any]]:
    jobs = {name: case(name)[0] for name in ("pulse_sand", "pulse_limestone")} | PULSES
    thinning = {**ICE, "bottom": [[300, 3], [700, 1]]}
    jobs["under ice that thins"] = ricker_job(40, 1000, 30, [20, 60], thinning, {**WATER, "bottom": 100}, SAND)
    thin = {**ICE, "bottom": 0.5}
    jobs["under 0.5 m of ice"] = ricker_job(15, 3000, 30, [20, 60], thin, {**WATER, "bottom": 100}, SAND)
    for name in ("pulse_sand", "under ice that thins"):
        run(jobs[name])  # compiles the kernels, if they are not yet
    for name, job in jobs.items():
        with tempfile.TemporaryDirectory() as folder:
            cold, warm = (command_seconds(job, folder, 1) for _ in range(2))
        yield [name, cold, warm, cold - warm <= _COLD_SECONDS]


def two_workers() -> Iterator[list[Any]]:
    """The pulse is raised until it takes long enough, which also fills the table cache."""
    place = without_frequency(stored_sea("shelf_200")[0]) | {"output_step": 10_000}
    with tempfile.TemporaryDirectory() as folder:
        frequency = 80.0
        while (one := command_seconds(job := {**place, "pulse": {"ricker": frequency}}, folder, 1)) < _LONG_SECONDS:
            frequency *= max(math.sqrt(1.2 * _LONG_SECONDS / one), 1.1)
        one, two = (command_seconds(job, folder, workers) for workers in (1, 2))
    yield [f"Ricker of {frequency:.0f} Hz over the shelf", one, two, one / two, one / two >= _TWO_WORKERS]


_PULSE_COLUMNS = ["Case", "Frequencies", "rms error, %", "sel, dB", "peak, dB"]
PARTS = {
    bands: ("Bands: the worst band and receiver", ["Case", "Mean error, dB"]),
    sloping_bands: ("Bands over made-up surveyed seas", ["Case", "Mean error, dB"]),
    pulses: ("Pulses: the worst waveform", _PULSE_COLUMNS),
    sloping_pulses: ("Pulses where the ocean changes with range", _PULSE_COLUMNS),
    shelf: ("The 200 Hz band over a shelf", ["Frequencies", "Error against 200, dB", "Times one frequency's time"]),
    empty_cache: ("A pulse with the table cache empty", ["Case", "Empty, s", "Warm, s"]),
    two_workers: ("Two workers", ["Job", "One, s", "Two, s", "Ratio"]),
}


def main() -> None:
    met = []
    for part, (title, header) in PARTS.items():
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            print_table(title, [*header, "Met"], (met.append(row[-1]) or row for row in part()))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
