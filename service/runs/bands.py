"""A run of decidecade bands, with the received level and the ranges of its thresholds."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from core.arrays import Real
from core.broadband import bands as rule
from core.broadband.levels import decibels, farthest_ranges, in_water, loudest_in_water, received_level
from core.propagation.result import Result
from service.formats.output import GRID, LINE, Array, Output, coordinates
from service.runs.frequencies import Batch, FrequencyRun, admit_at, check_seconds, run_document
from service.runs.limits import output_axes, output_size, within
from service.runs.member import Member
from service.runs.pulse import PulseBatch
from service.runs.run import Outcome, Run, RunError
from service.schemas.broadband import BandsFields

if TYPE_CHECKING:
    from service.runs.admission import Admission

_FREQUENCY_SHARE = 1  # of the tolerance, for each frequency: its error is mostly one of phase, which the mean removes
_JUDGED_RECEIVERS, _JUDGED_RANGES, _JUDGED_FIELD_DEPTHS = 32, 128, 8  # the points at which a band's error is judged
_SECONDS_PER_VALUE = 1e-6  # the least work for each value that a batch returns, so that storing it costs little
_NEAR_FIELD_GAIN = 10  # dB: the most by which reflections lift a level above spherical spreading, near the source


class BandBatch(Batch):
    """Each frequency has its band's number in `bands`, and its weight in that band's sum in `weights`."""

    def gather(self, results: Iterator[Result | None]) -> dict[str, Array]:
        """The sums of |p|² for each band in the batch, and |p|² at the judged points for each frequency."""
        numbers = list(dict.fromkeys(self.request["bands"]))
        sums: dict[str, Real] = {}
        judged = []
        for result, number, weight in zip(results, self.request["bands"], self.request["weights"], strict=True):
            if result is not None:
                parts = {"tl": np.abs(result.pressure) ** 2}
                parts |= {"field_tl": 10 ** (-result.field.tl / 10)} if result.field else {}
                for name, intensity in parts.items():
                    sums.setdefault(name, np.zeros((len(numbers), *intensity.shape)))
                    sums[name][numbers.index(number)] += weight * intensity
                judged.append(_judged(parts["tl"], parts.get("field_tl")))
        arrays = {name: Array(("bands", *(LINE if name == "tl" else GRID)), values) for name, values in sums.items()}
        return arrays | {"judged": Array(("frequencies", "rows", "points"), np.array(judged))}


def _judged(line: Real, grid: Real | None) -> Real:
    """A row for each receiver, and one for the field."""

    def spread(values: Real, *counts: int) -> Real:
        sizes = zip(values.shape, counts, strict=True)
        chosen = [np.linspace(size - 1, 0, min(size, most)).astype(int) for size, most in sizes]
        return np.asarray(values[np.ix_(*chosen)])

    rows = np.full((min(len(line), _JUDGED_RECEIVERS) + 1, _JUDGED_RANGES), np.nan)
    rows[:-1, : line.shape[1]] = spread(line, _JUDGED_RECEIVERS, _JUDGED_RANGES)
    if grid is not None:
        points = spread(grid, _JUDGED_FIELD_DEPTHS, _JUDGED_RANGES // _JUDGED_FIELD_DEPTHS).ravel()
        rows[-1, : len(points)] = points
    return rows


@dataclass
class _Band:
    """`judged` is kept by frequency until the band has settled, failed or reached its limit."""

    number: int
    intervals: int
    judged: dict[float, Real] = field(default_factory=dict)
    error_db: float | None = None
    failure: str | None = None


class Bands(FrequencyRun):
    kind = "bands"
    batch_kind = BandBatch
    notable_one_way = 0.25  # where so few frequencies pass the solver's limit, none is far past it

    def __init__(self, document: dict[str, Any]) -> None:
        super().__init__(document)
        self.fields = BandsFields.read(document["own"])
        self.least_batch_seconds += _SECONDS_PER_VALUE * document["values"]
        self._bands = {n: _Band(n, rule.first_intervals(n, self.path, document["ranges"])) for n in self.fields.numbers}
        self._spent = 0.0

    @property
    def likely_frequencies(self) -> Real:
        given = self.path, self.document["ranges"], self.tolerance_db
        return np.concatenate([rule.band_frequencies(n, rule.likely_intervals(n, *given)) for n in self._bands])

    @property
    def seconds(self) -> float:
        return float(self.seconds_at(self.likely_frequencies).sum())

    def first_round(self) -> dict[str, list[Any]]:
        return self._round(list(self._bands.values()), slice(None))

    def take(self, batch: Batch, outcome: Outcome) -> None:
        self._spent += batch.cost().seconds
        listed = list(zip(batch.request["bands"], batch.request["frequencies"], strict=True))
        failures = (
            dict.fromkeys(range(len(listed)), outcome) if isinstance(outcome, str) else dict(outcome.about["failures"])
        )
        judged = iter(() if isinstance(outcome, str) else outcome["judged"])
        for i, (number, frequency) in enumerate(listed):
            band = self._bands[number]
            if i in failures:
                band.failure = band.failure or failures[i]
            else:
                band.judged[frequency] = next(judged).copy()

    def next_round(self) -> dict[str, list[Any]]:
        """Bands that have not settled get the frequencies half way between those that they have."""
        halved, spare = [], self.document["most_seconds"] - self._spent
        for band in self._bands.values():
            if band.judged and band.failure is None:
                band.error_db = rule.sampling_error(np.array([band.judged[f] for f in sorted(band.judged)]))
                seconds = self.seconds_at(np.array(list(band.judged))).sum()
                can = band.intervals < rule.most_intervals(self.tolerance_db) and seconds <= spare
                if can and not rule.has_settled(band.error_db, self.tolerance_db):
                    band.intervals, spare = 2 * band.intervals, spare - seconds
                    halved.append(band)
                    continue
            band.judged.clear()
        return self._round(halved, slice(1, None, 2))

    def weight_of(self, frequencies: list[float]) -> float:
        return max(
            float(np.isin(rule.band_frequencies(band.number, band.intervals), frequencies).mean())
            for band in self._bands.values()
        )

    def _round(self, bands: list[_Band], chosen: slice) -> dict[str, list[Any]]:
        wanted: dict[str, list[Any]] = {"frequencies": [], "bands": [], "weights": []}
        for band in bands:
            weights = [0.5, *[1] * (band.intervals - 1), 0.5][chosen]
            wanted["frequencies"] += rule.band_frequencies(band.number, band.intervals)[chosen].tolist()
            wanted["bands"] += [band.number] * len(weights)
            wanted["weights"] += weights
        return wanted

    def join(self, outcomes: Sequence[Outcome]) -> Output:
        self.more(outcomes)
        job, bands = self.job, list(self._bands.values())
        if all(band.failure for band in bands):
            raise RunError(f"every band failed. {bands[0].failure}")
        arrays = coordinates(ranges=job.ranges, receiver_depths=np.array(job.receiver_depths, np.float64))
        arrays |= coordinates(frequencies=self.fields.centres)
        if job.field:
            arrays |= coordinates(field_ranges=job.field.ranges(job.max_range), field_depths=job.field.depths)
        warnings = [*self.solver_warnings(), *self._band_warnings()]
        for name, tl in self._losses(outcomes).items():
            plane = LINE if name == "tl" else GRID
            arrays[name] = Array(("frequencies", *plane), tl)
            if self.fields.source_levels:
                arrays[name.replace("tl", "level")] = Array(plane, received_level(self.fields.weighted_levels, tl))
        if self.fields.thresholds:
            thresholds = np.array(self.fields.thresholds)
            reach, notices = self._reach(arrays, thresholds)
            arrays |= coordinates(thresholds=thresholds) | {"max_ranges": Array(("thresholds",), reach)}
            warnings += notices
        report = [
            {"centre": rule.centre(band.number), "frequencies": band.intervals + 1}
            | ({"error": band.failure} if band.failure else {"sampling_error_db": band.error_db})
            for band in bands
        ]
        return Output(arrays=arrays, about=self.about(report, warnings))

    def _losses(self, outcomes: Sequence[Outcome]) -> dict[str, Real]:
        """TL of the receivers and of the field, by band. It is NaN throughout a band that failed."""
        sums: dict[str, Real] = {}
        for batch, outcome in zip(self.batches, outcomes, strict=True):
            for name in ("tl", "field_tl"):
                if isinstance(outcome, Output) and name in outcome:
                    total = sums.setdefault(name, np.zeros((len(self._bands), *outcome[name].shape[1:])))
                    for number, part in zip(dict.fromkeys(batch.request["bands"]), outcome[name], strict=True):
                        total[self.fields.numbers.index(number)] += part
        for total in sums.values():
            for i, band in enumerate(self._bands.values()):
                total[i] = np.nan if band.failure else -decibels(total[i] / band.intervals)
        return sums

    def _band_warnings(self) -> Iterator[dict[str, str]]:
        if failed := [band for band in self._bands.values() if band.failure]:
            lost = "TL there, and so the level," if self.fields.source_levels else "TL there"
            message = f"The {_named(failed)} failed, and {lost} is null. {failed[0].failure}"
            yield {"code": "band_failed", "message": message}
        errors = {band.number: band.error_db or 0 for band in self._bands.values() if not band.failure}
        if unsettled := [self._bands[number] for number, error in errors.items() if error > self.tolerance_db]:
            message = (
                f"The {_named(unsettled)} did not settle in {max(band.intervals for band in unsettled) + 1} "
                f"frequencies, and TL there may be {max(errors.values()):.2g} dB out in the mean over range. "
                "Accept that by raising tolerance_db, or run one band at a time."
            )
            yield {"code": "band_unsettled", "message": message}

    def _reach(self, arrays: dict[str, Array], thresholds: Real) -> tuple[Real, list[dict[str, str]]]:
        if any(band.failure for band in self._bands.values()):
            return np.full(len(thresholds), np.nan), []
        reach, at_end, nearest, heard = np.zeros(len(thresholds)), -np.inf, 0.0, False
        for name in {"level", "field_level"} & set(arrays):
            depths, ranges = (arrays[axis].values for axis in arrays[name].axes)
            loudest = loudest_in_water(self.job.waveguide, depths, ranges, arrays[name].values)
            reach, at_end = np.maximum(reach, farthest_ranges(ranges, loudest, thresholds)), max(at_end, loudest[-1])
            heard = heard or bool(in_water(self.job.waveguide, depths[depths > 0], ranges).any())
            if depths.any():  # the surface has no level at any range
                nearest = max(nearest, ranges[np.isnan(arrays[name].values).all(axis=0)].max(initial=0))
        notices = []
        if not heard:
            message = "No receiver is in the water, below its surface, so no threshold can be reached."
            notices.append({"code": "none_in_water", "message": f"{message} Add one to receiver_depths, or a field."})
        if len(beyond := thresholds[thresholds <= at_end]):
            message = f"The level still reaches {_listed(beyond)} dB at {self.path.max_range:g} m, where the run ends."
            notices.append(
                {
                    "code": "threshold_beyond_range",
                    "message": f"{message} Raise max_range to find where it falls below.",
                }
            )
        if nearest:
            first = received_level(
                self.fields.weighted_levels, np.full((len(self._bands), 1), 20 * np.log10(self.job.output_step))
            )
            if len(hidden := thresholds[(reach < nearest) & (thresholds <= first + _NEAR_FIELD_GAIN)]):
                message = f"There is no level out to {nearest:g} m, which is too near the source for the lowest band."
                remedy = f"It may reach {_listed(hidden)} dB there. Leave out low bands that add little to it."
                notices.append({"code": "threshold_too_near", "message": f"{message} {remedy}"})
        return reach, notices


def _named(bands: list[_Band]) -> str:
    centres = _listed(float(rule.band_name(rule.centre(band.number))) for band in bands)
    return f"{centres} Hz band{'s' * (len(bands) > 1)}"


def _listed(numbers: Iterable[float]) -> str:
    *others, last = (f"{number:g}" for number in numbers)
    return f"{', '.join(others)} and {last}" if others else last


def admit(document: dict[str, Any], admission: "Admission") -> Run:
    fields, rest = BandsFields.split(document)
    highest = admit_at(rule.band_edges(fields.numbers[-1])[1], rest, admission, "bands")
    values = output_size(output_axes(highest.job))
    size = values * (len(fields.numbers) + bool(fields.source_levels))
    remedy = "give fewer bands or receivers, or raise output_step or the steps of field"
    within("bands", size, admission.limits, "max_outputs", "values of output", remedy)
    own = fields.model_dump(exclude_none=True)
    counts = {"values": values, "ranges": len(highest.job.ranges)}
    run = Bands(run_document("bands", own, highest, _FREQUENCY_SHARE, admission.limits) | counts)
    run.output_size = size
    remedy = "lower bands.to or max_range, raise tolerance_db, or run a few bands at a time"
    check_seconds(run, len(run.likely_frequencies), admission.limits, remedy)
    return run


def load_run(document: dict[str, Any]) -> Run:
    return Bands(document)


def load_member(request: dict[str, Any]) -> Member:
    return BandBatch(request) if "bands" in request else PulseBatch(request)
