"""What the general march will cost, judged before any table is computed."""

import math

from core.propagation.job import Job, step_count
from core.propagation.planning.outline import Margins, outline_job
from core.propagation.result import Cost

_SECONDS_PER_UNKNOWN = 3e-8  # in one flat step of 16 terms, on a desktop core
_SCATTERING = 12  # a station that scatters costs this many flat steps


def general_cost(job: Job) -> Cost:
    """Good to a factor of a few."""
    outline = outline_job(job, Margins())
    strata, sizing, options = outline.strata, outline.sizing, job.solver
    thickness = (depths := strata.boundaries(strata.knots))[:, 1:] - depths[:, :-1]
    density = [8 * (1 + s.solid) * sizing.omega / (sizing.radians * s.slowest) for s in strata.strata]
    unknowns = int((thickness @ density).max()) + 16 * (len(density) + len(sizing.absorber))
    slowest = max(
        outline.band.slowest * sizing.omega / outline.band.speed,
        outline.k0 * math.sqrt(1 + (options.q_max or 0)),
    )
    length = 2 * math.pi / (16 * outline.k0) if options.scheme == "crank_nicolson" else 25 / slowest
    flat = job.max_range / (options.range_step or length)
    changing = min(1.5 * float(outline.change.moves[-1]), 1e15)
    if options.range_step or options.scheme == "crank_nicolson":
        changing = max(changing / 3, flat * bool(changing))
    outputs = len(job.receiver_depths) * step_count(job.output_step, job.max_range)
    if job.field:
        outputs += step_count(job.field.depth_step, job.field.max_depth) * step_count(
            job.field.range_step, job.max_range
        )
    sweeps = 4 if job.backscatter and changing else 1
    seconds = sweeps * _SECONDS_PER_UNKNOWN * unknowns * (flat + _SCATTERING * changing) + 2e-7 * outputs
    stations = flat + changing
    per_unknown = 1000.0 if all(s.uniform for s in strata.strata) else 12_000
    per_unknown += (sweeps > 1) * 80 * math.sqrt(stations)
    memory = unknowns * per_unknown + 60 * outputs + stations * 60 * (len(density) + 2)
    return Cost(unknowns=unknowns, steps=int(stations), seconds=seconds, bytes=int(memory))
