"""From a job and its outline to all that the march needs: starter, stations, steps and meshes."""

import math
from dataclasses import dataclass

import numpy as np

from core.propagation.depth.media import Media, pack_media
from core.propagation.job import Job
from core.propagation.planning.outline import Outline
from core.propagation.planning.segments import Segment, lay_segments
from core.propagation.planning.stations import Stations, lay_stations
from core.propagation.planning.steps import Step
from core.propagation.planning.tables import RUNG, TableChoice, rung_below, share_of
from core.rational.table import TableSource

_TWO_WAY_RADIANS = 0.8  # stairs longer than half a wavelength would send back echoes of their own
_SHORTEST_RADIANS = 0.4  # of the slowest wave: steeper ground is taken by scattering more often than stepping
_STARTER_RADIANS = 12  # of the slowest wave: the most that 16 terms span accurately
_STARTER_MOVES = 0.5  # the starter takes the waveguide as unchanging, so it ends within this much change
_STARTER_SHARE = 1 / 30  # of the budget: its error is not averaged away, and few more terms make it small
_AXIS_SHARE = 1 / 10  # of the budget, for each step of the incoming wave through the starter's range
_FEWEST_STEPS = 10  # the budget is shared by at least this many
# Where the scattering's square root is best, as a share of the geometric mean of the water's k and the largest.
_SOLID_CENTRE, _FLUID_CENTRE = 0.45, 0.7  # lower with solids, whose fast compressional waves matter too


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """`steps` are keyed by their length in m. For backscatter, `incoming` divides the starter's range."""

    k0: float
    q_max: float
    two_way: bool
    scattering_centre: float
    media: Media
    stations: Stations
    segments: list[Segment]
    starter: Step
    steps: dict[float, Step]
    incoming: Step | None


def make_plan(job: Job, outline: Outline, source: TableSource) -> Plan:
    band, ratio = outline.band, outline.reference_speed / outline.band.speed
    tables = TableChoice(
        source=source,
        options=job.solver,
        steepest=band.steepest * ratio,
        slowest=band.slowest * ratio,
        explosive=job.waveguide.layers[int(np.searchsorted(job.waveguide.tops(0.0), job.source_depth)) - 1].solid,
        sector=outline.sector,
    )
    starter = _choose_starter(outline, tables)
    sigmas = _step_lengths(job, outline, tables)
    stations = _choose_stations(job, outline, starter.length / outline.k0, list(sigmas))
    allowed = outline.budget / max(int(np.count_nonzero(stations.lengths)), _FEWEST_STEPS)
    steps = {
        length: tables.step(sigma, max(allowed, share_of(outline.budget, length, job.max_range)))
        for length, sigma in sigmas.items()
        if length in stations.lengths
    }
    incoming = None
    if job.backscatter and outline.change.moves[-1]:
        parts = math.ceil(starter.length / max(sigmas.values()))
        incoming = tables.step(starter.length / parts, outline.budget * _AXIS_SHARE)
    return Plan(
        k0=outline.k0,
        q_max=tables.q_max,
        two_way=job.backscatter,
        scattering_centre=(_SOLID_CENTRE if band.has_solids else _FLUID_CENTRE) * math.sqrt(band.slowest) * ratio,
        media=pack_media(job.waveguide, job.frequency, outline.reference_speed),
        stations=stations,
        # Other methods run as published.
        segments=lay_segments(outline, stations.centres, remove_backward_modes=tables.method == "weighted"),
        starter=starter,
        steps=steps,
        incoming=incoming,
    )


def _choose_starter(outline: Outline, tables: TableChoice) -> Step:
    change, k0, slowest = outline.change, outline.k0, math.sqrt(1 + tables.q_max)
    unchanged = math.inf
    if change.moves[-1] > _STARTER_MOVES:
        unchanged = float(np.interp(_STARTER_MOVES, change.moves, change.ranges))
    length = min(k0 * outline.nearest, _STARTER_RADIANS / slowest, max(k0 * unchanged, 1 / slowest))
    return tables.starter(rung_below(length), outline.budget * _STARTER_SHARE)


def _step_lengths(job: Job, outline: Outline, tables: TableChoice) -> dict[float, float]:
    """The steps to choose from, longest first: σ = k0·Δr by Δr in m."""
    if job.solver.range_step is not None:
        return {job.solver.range_step: outline.k0 * job.solver.range_step}
    sigmas = [tables.longest(outline.k0 * job.max_range, outline.budget)]
    while outline.change.moves[-1] and sigmas[-1] * math.sqrt(1 + tables.q_max) > _SHORTEST_RADIANS * RUNG:
        sigmas.append(rung_below(sigmas[-1] / RUNG) if job.solver.scheme != "crank_nicolson" else sigmas[-1] / 2)
    return {sigma / outline.k0: sigma for sigma in sigmas}


def _choose_stations(job: Job, outline: Outline, start: float, lengths: list[float]) -> Stations:
    change = outline.change
    if job.backscatter and change.moves[-1] and job.solver.range_step is None:
        change = change.at_least(outline.k0 * (outline.reference_speed / outline.band.speed) / _TWO_WAY_RADIANS)
    return lay_stations(change, start, max(job.max_range, start), lengths)
