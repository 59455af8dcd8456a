"""A run of a pulse: its waveform, exposure and peak at each receiver and range."""

import base64
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise, takewhile
from pathlib import Path as FilePath
from typing import TYPE_CHECKING, Any

import numpy as np

from core.arrays import Complex, Real
from core.broadband.path import Path
from core.broadband.record import (
    FEWEST_SAMPLES_PER_PERIOD,
    SAMPLES_PER_PERIOD,
    Synthesis,
    check_frequencies,
    sample_rate,
)
from core.broadband.source import Pulse, Ricker, Sampled
from core.broadband.synthesis import Arrivals, Comb, Errors
from core.problems import InputError
from core.propagation.cost import estimate
from core.propagation.job import Job
from core.propagation.result import Result
from service.formats.output import LINE, Array, Output, coordinates
from service.readers.wav import read_wav
from service.runs.files import DATASET, OpenFile
from service.runs.frequencies import Batch, FrequencyRun, admit_at, at_share, check_seconds, run_document, seconds_of
from service.runs.limits import within
from service.runs.run import Outcome, Run, RunError
from service.schemas.broadband import DEFAULT_TOLERANCE_DB, PulseFields, PulseShape
from service.settings import Settings

if TYPE_CHECKING:
    from service.runs.admission import Admission

# A waveform needs the phase, of which TL hides much. Over rough seabeds these shares of the default tolerance, for
# each frequency, put the worst waveform 1.2% and 3.2% out. The finer usually takes half as long again.
_FINE_SHARE, _COARSE_SHARE = 0.1, 0.2
_MOST_FINE_COST = 4  # times the coarse share's: on steep slopes the fine one may need a far slower march
# Sloping rock keeps the steep waves that stairs scatter. Over limestone the fine share left 5%, and 0.025 left 3.6%.
_ROCK_SHARES, _MOST_ROCK_COST = (0.01, 0.025, 0.05), 8
_LIKELY_GROWTH = 2  # of the first record, for the estimates of time and output
_ESSENTIAL = 0.01  # of the source's energy: more than this is never left out, whatever it costs
_USUAL_SECONDS, _MOST_TIMES_ESSENTIAL = 120, 20  # the rest is followed as far as the greater of these costs
_CEILING_STEP = 1.3
_NOTHING = 1e-12  # of the source's energy: no ocean favours a frequency enough for this to matter
_LOWEST_FREQUENCY, _HIGHEST_FREQUENCY = 0.01, 1e6  # Hz, of any job
_SILENT = 1e-100  # Pa: the square of less is 0
_MINOR = 1e-3  # of the source's energy, at each end: the solver's warnings about those frequencies are dropped
_VALUES_AT_ONCE = 1 << 17  # of the field, by frequency, receiver and range


class PulseBatch(Batch):
    def gather(self, results: Iterator[Result | None]) -> dict[str, Array]:
        """It stops at a frequency that fails, as the pulse then has no waveform."""
        found = [result.pressure for result in takewhile(bool, results) if result]
        return {"pressure": Array(("frequencies", *LINE), np.array(found))}


class PulseRun(FrequencyRun):
    kind = "pulse"
    batch_kind = PulseBatch
    notable_one_way = 0.02  # this much of the energy, 1 dB out, puts a waveform 2% out

    def __init__(self, document: dict[str, Any]) -> None:
        super().__init__(document)
        self.synthesis = Synthesis(_pulse_of(document["source"]), self.path, self.tolerance_db, document["ceiling"])
        self._comb = Comb(**document["comb"])
        self._checks = check_frequencies(self._comb, 0)
        self._pressure: dict[float, Complex] = {}
        self._failure: str | None = None

    @property
    def seconds(self) -> float:
        return _LIKELY_GROWTH * self._seconds_for(Comb(**self.document["comb"]))

    def first_round(self) -> dict[str, list[Any]]:
        return {"frequencies": np.union1d(self._comb.frequencies, self._checks).tolist()}

    def take(self, batch: Batch, outcome: Outcome) -> None:
        if isinstance(outcome, str) or outcome.about["failures"]:
            self._failure = self._failure or (outcome if isinstance(outcome, str) else outcome.about["failures"][0][1])
        else:
            self._pressure.update(zip(batch.request["frequencies"], outcome.pressure, strict=True))

    def next_round(self) -> dict[str, list[Any]]:
        if self._failure:
            return {"frequencies": []}
        self._errors = self._judge()
        comb, synthesis = self._comb, self.synthesis
        wider = synthesis.widened(comb, self._errors, self._ranges)
        comb = wider if self._affordable(wider) else comb
        longer = synthesis.lengthened(comb, self._errors)
        comb = longer if self._affordable(longer) else comb
        if not (wanted := set(comb.frequencies.tolist()) - set(self._pressure)):
            return {"frequencies": []}
        checks = check_frequencies(comb, len(self._checks))
        self._comb, self._checks = comb, np.append(self._checks, checks)
        return {"frequencies": sorted(wanted.union(checks.tolist()))}

    def join(self, outcomes: Sequence[Outcome]) -> Output:
        self.more(outcomes)
        if self._failure:
            raise RunError(f"a frequency of the pulse failed, so it has no waveform. {self._failure}")
        comb, ranges, pulse = self._comb, self._ranges, self.synthesis.pulse
        rate = sample_rate(comb, self.document["most_samples"])
        count, shape = round(rate * comb.length), self._errors.energy.shape
        times, waveform = np.empty((len(ranges), count)), np.empty((*shape, count))
        sel, peak = np.empty(shape), np.empty(shape)
        for part, arrivals in self._arrivals():
            times[part] = arrivals.starts[:, None] + np.arange(count) / rate
            waveform[:, part] = arrivals.waveforms(count)
            sel[:, part], peak[:, part] = arrivals.exposure_levels(), arrivals.peak_levels()
        kept = self.synthesis.has_waveform(self._errors)
        waveform[:, ~kept] = sel[:, ~kept] = peak[:, ~kept] = np.nan
        arrays = coordinates(ranges=ranges, receiver_depths=np.array(self.job.receiver_depths, np.float64))
        arrays |= {"times": Array(("ranges", "samples"), times), "waveform": Array((*LINE, "samples"), waveform)}
        arrays |= {"sel": Array(LINE, sel), "peak": Array(LINE, peak)}
        errors = self._errors.wrapped + self._errors.below + self._errors.above
        report = {
            **({"ricker": pulse.frequency} if isinstance(pulse, Ricker) else {}),
            "lowest_frequency": float(comb.frequencies[0]),
            "highest_frequency": float(comb.frequencies[-1]),
            "frequencies": len(self._pressure),
            "record_length": comb.length,
            "sample_rate": rate,
            "reduction_speed": self.path.water,
            "estimated_error": math.sqrt(errors[:, kept].max(initial=0)),
        }
        major = pulse.lower_edge(_MINOR * pulse.energy), pulse.upper_edge(_MINOR * pulse.energy)
        return Output(arrays=arrays, about=self.about(report, [*self.solver_warnings(*major), *self._warnings()]))

    def weight_of(self, frequencies: list[float]) -> float:
        chosen, kept = np.isin(self._comb.frequencies, frequencies), self.synthesis.has_waveform(self._errors)
        shares = np.hstack([arrivals.energy_share(chosen) for _, arrivals in self._arrivals()])
        return float(shares[:, kept].max(initial=0))

    @cached_property
    def _ranges(self) -> Real:
        return float(self.document["job"]["output_step"]) * np.arange(1.0, int(self.document["ranges"]) + 1)

    def _seconds_for(self, comb: Comb) -> float:
        return comb.count * float(self.seconds_at(np.linspace(comb.lowest, comb.highest, 9)).mean())

    def _affordable(self, comb: Comb) -> bool:
        samples = FEWEST_SAMPLES_PER_PERIOD * comb.highest * comb.length
        limits: dict[str, float] = self.document
        return samples <= limits["most_samples"] and self._seconds_for(comb) <= limits["most_seconds"]

    def _field(self, frequencies: Real, part: slice) -> Complex:
        return np.array([self._pressure[frequency][:, part] for frequency in frequencies.tolist()])

    def _arrivals(self) -> Iterator[tuple[slice, Arrivals]]:
        """A few ranges at a time, to bound the memory."""
        pulse, frequencies = self.synthesis.pulse, self._comb.frequencies
        source = pulse.spectrum(frequencies)
        step = 1 + _VALUES_AT_ONCE // (len(frequencies) * len(self.document["job"]["receiver_depths"]))
        for part in (slice(start, start + step) for start in range(0, len(self._ranges), step)):
            earliest = self._ranges[part] / self.path.fastest
            yield part, Arrivals(pulse, source, self._comb, self._field(frequencies, part), earliest)

    def _judge(self) -> Errors:
        source = self.synthesis.pulse.spectrum(self._checks)
        parts = [
            found.errors(self._checks, source, self._field(self._checks, part)) for part, found in self._arrivals()
        ]
        return Errors(*(np.hstack(values) for values in zip(*parts, strict=True)))

    def _warnings(self) -> Iterator[dict[str, str]]:
        errors, comb, kept = self._errors, self._comb, self.synthesis.has_waveform(self._errors)

        def worst(shares: Real) -> str | None:
            shares = np.where(kept, shares, 0)
            if shares.max() <= self.synthesis.notable:
                return None
            receiver, place = np.unravel_index(shares.argmax(), shares.shape)
            where = f"{self._ranges[place]:g} m, {self.job.receiver_depths[receiver]:g} m deep"
            return f"The waveform at {where}, may be {min(100 * math.sqrt(shares.max()), 100):.2g}% out"

        if found := worst(errors.wrapped):
            cause = f"sound still arrives after its record of {comb.length:g} s, and wraps round into it"
            remedy = (
                "Give the seabed some loss, or ask for fewer ranges and receivers. A very faint waveform may instead"
            )
            yield {"code": "record_short", "message": f"{found}: {cause}. {remedy} need a lower tolerance_db."}
        if found := worst(errors.above + errors.below):
            cause = f"it lacks the pulse's energy outside {comb.frequencies[0]:.3g} to {comb.frequencies[-1]:.3g} Hz"
            remedy = (
                "Filter the pulse to the band that matters, or lower tolerance_db to follow more of it at more cost."
            )
            yield {"code": "energy_left_out", "message": f"{found}: {cause}. {remedy}"}
        if not kept.any():
            message = "Every range is too near the source for the pulse's low frequencies, so no waveform is given."
            yield {"code": "too_near", "message": f"{message} Raise max_range, or filter those frequencies out."}


def admit(document: dict[str, Any], admission: "Admission") -> Run:
    fields, rest = PulseFields.split(document)
    pulse, limits = _read_pulse(fields.pulse, admission), admission.limits
    essential = admit_at(_a_frequency(pulse.upper_edge(_ESSENTIAL * pulse.energy)), rest, admission, "pulse")
    job = essential.job
    synthesis = Synthesis(pulse, Path.of(job), job.tolerance_db)
    synthesis = replace(synthesis, ceiling=_ceiling(synthesis, job, limits))
    comb = synthesis.first_comb
    highest = admit_at(_a_frequency(comb.highest), rest, admission, "pulse")
    rows = (len(job.receiver_depths) + 1) * len(job.ranges)  # of samples: the waveforms, and the times
    fewest = rows * FEWEST_SAMPLES_PER_PERIOD * comb.highest * comb.length
    remedy = "raise output_step, give fewer receivers, or shorten the pulse"
    within("output_step", _LIKELY_GROWTH * fewest, limits, "max_outputs", "samples of waveforms, by estimate", remedy)
    run = PulseRun(
        run_document("pulse", fields.model_dump(exclude_none=True), highest, _frequency_share(highest.job), limits)
        | {"source": _described(pulse, synthesis.ceiling), "comb": vars(comb), "ceiling": synthesis.ceiling}
        | {"ranges": len(job.ranges), "most_samples": limits.max_outputs / rows}
    )
    run.output_size = min(_LIKELY_GROWTH * rows * SAMPLES_PER_PERIOD * comb.highest * comb.length, limits.max_outputs)
    remedy = "lower max_range or the pulse's frequencies, shorten the pulse, or raise tolerance_db"
    check_seconds(run, _LIKELY_GROWTH * comb.count, limits, remedy)
    return run


def load_run(document: dict[str, Any]) -> Run:
    return PulseRun(document)


def for_server(value: Any, open_file: OpenFile, upload: Callable[[str, FilePath], str], path: str = "") -> Any:
    """A job or a sweep, with each WAV file that it names replaced by what `upload` returns for it."""
    if isinstance(value, dict):
        return {
            key: for_server(inner, open_file, upload, f"{path}.{key.strip().lower()}") for key, inner in value.items()
        }
    if isinstance(value, list) and path in (".vary.pulse", ".vary.pulse.file"):
        return [for_server(item, open_file, upload, path) for item in value]
    if isinstance(value, str) and path.endswith(".pulse.file") and not value.startswith(DATASET):
        file = open_file("pulse.file", value)
        return upload(file.path.name, file.path)
    return value


def _frequency_share(job: Job) -> float:
    sloping_rock = any(
        (lower.solid or (upper.solid and i > 0)) and upper.bottom is not None and np.ptp(upper.bottom.y) > 0
        for i, (upper, lower) in enumerate(pairwise(job.waveguide.layers))
    )
    most = (_MOST_ROCK_COST if sloping_rock else _MOST_FINE_COST) * estimate(at_share(job, _COARSE_SHARE)).seconds
    shares = (*_ROCK_SHARES * sloping_rock, _FINE_SHARE)
    return next((share for share in shares if estimate(at_share(job, share)).seconds <= most), _COARSE_SHARE)


def _a_frequency(frequency: float) -> float:
    return min(max(frequency, _LOWEST_FREQUENCY), _HIGHEST_FREQUENCY)


def _ceiling(synthesis: Synthesis, job: Job, limits: Settings) -> float:
    """The highest frequency worth its cost. Noise, or a sharp edge, has energy far above the main band."""
    pulse, length = synthesis.pulse, synthesis.first_comb.length

    def seconds(highest: float) -> float:
        cost = estimate(replace(job, frequency=highest))
        return _LIKELY_GROWTH * length * highest * float(seconds_of(np.linspace(0, 1, 9), 1, cost).mean())

    usual = max(_USUAL_SECONDS, _MOST_TIMES_ESSENTIAL * seconds(job.frequency))
    allowed = min(usual * (DEFAULT_TOLERANCE_DB / job.tolerance_db) ** 2, limits.max_job_seconds / 2)
    ceiling, last = job.frequency, _a_frequency(pulse.upper_edge(_NOTHING * pulse.energy))
    while ceiling < last and seconds(higher := min(_CEILING_STEP * ceiling, last)) <= allowed:
        ceiling = higher
    return ceiling


def _read_pulse(shape: PulseShape, admission: "Admission") -> Pulse:
    if shape.ricker is not None:
        return Ricker(shape.ricker)
    if shape.file is None:
        field, samples, rate = "pulse.samples", np.array(shape.samples), shape.sample_rate or 0
    else:
        field, key = "pulse.file", ("wav", shape.file)
        if key not in admission.shared:
            file = admission.open_file(field, shape.file)
            admission.shared[key] = read_wav(file.path, field)
        samples, rate = admission.shared[key]
    if not (largest := np.abs(samples).max()) > _SILENT:
        raise InputError(field, "every sample is 0, so there is no pulse; give its pressure at 1 m, in Pa")
    return Sampled(samples / largest * (shape.peak or largest), rate).trimmed()


def _described(pulse: Pulse, ceiling: float) -> dict[str, Any]:
    if isinstance(pulse, Sampled):
        thinned = pulse.thinned(ceiling)
        samples = base64.b64encode(thinned.samples.astype("<f8").tobytes()).decode()
        return {"samples": samples, "rate": thinned.rate, "start": thinned.start, "removed": thinned.removed}
    assert isinstance(pulse, Ricker)
    return {"ricker": pulse.frequency}


def _pulse_of(described: dict[str, Any]) -> Pulse:
    if "ricker" in described:
        return Ricker(described["ricker"])
    return Sampled(**{**described, "samples": np.frombuffer(base64.b64decode(described["samples"]), "<f8")})
