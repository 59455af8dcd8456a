"""The general march, for solids, backscatter and a user's own settings: plan, march, and plan again if it grows."""

from dataclasses import replace

import numpy as np

from core.problems import DivergenceError
from core.propagation.job import Job
from core.propagation.marching.stability import GrowthError
from core.propagation.marching.sweeps import Sweeps
from core.propagation.planning.outline import Margins, Outline, outline_job
from core.propagation.planning.plan import Plan, make_plan
from core.propagation.planning.report import describe_plan
from core.propagation.planning.warnings import about_growth, about_settings, about_waveguide
from core.propagation.receivers.grid import ReceiverGrid
from core.propagation.result import Field, Progress, Result, transmission_loss
from core.rational.table import TableSource

_MARGINS = (Margins(), Margins(steepest=0.5, sector=110, refinement=1.4))


def run_general(job: Job, tables: TableSource, progress: Progress) -> Result:
    options = replace(job.solver, max_angle=None, reference_speed=None, q_max=None)
    automatic = all(value in (None, "weighted", "split_step") for value in vars(options).values())
    attempts = _MARGINS if automatic else _MARGINS[:1]
    for margins in attempts:
        outline = outline_job(job, margins)
        plan = make_plan(job, outline, tables)
        sweeps = Sweeps(plan, job.source_depth, _receiver_grids(job, plan.k0), progress)
        try:
            with np.errstate(all="ignore"):
                sweeps.run()
        except GrowthError as growth:
            if margins is attempts[-1]:
                raise DivergenceError(_explain(job, outline, plan, growth.at_range, automatic)) from None
        else:
            break
    return _result(job, outline, plan, sweeps, attempts.index(margins))


def _receiver_grids(job: Job, k0: float) -> tuple[ReceiverGrid, ReceiverGrid]:
    field = (job.field.depths, job.field.ranges(job.max_range)) if job.field else (np.zeros(0), np.zeros(0))
    return ReceiverGrid(np.array(job.receiver_depths, np.float64), job.ranges, k0), ReceiverGrid(*field, k0)


def _result(job: Job, outline: Outline, plan: Plan, sweeps: Sweeps, replans: int) -> Result:
    line, grid = (receivers.pressure(plan.k0 * plan.stations.starts[1]) for receivers in sweeps.grids)
    field, monitor = None, sweeps.monitor
    if job.field is not None:
        field = Field(ranges=job.field.ranges(job.max_range), depths=job.field.depths, tl=transmission_loss(grid))
    return Result(
        ranges=job.ranges,
        receiver_depths=np.array(job.receiver_depths, np.float64),
        pressure=line,
        field=field,
        solver={**describe_plan(job, outline, plan), "replans": replans, "energy": monitor.as_json()},
        warnings=(
            *about_waveguide(job, outline),
            *about_settings(job, outline, plan),
            *about_growth(monitor.growth, monitor.growth_range),
        ),
    )


def _explain(job: Job, outline: Outline, plan: Plan, at_range: float, automatic: bool) -> str:
    start = f"The field grew near {at_range:.0f} m."
    if automatic:
        cause = "The likely cause is an abrupt change of a solid layer there; smooth it."
        return f"{start} A more cautious plan did not cure it. {cause}"
    notices = about_settings(job, outline, plan)
    causes = [notice.message for notice in notices if notice.code not in ("table_error", "max_angle")]
    if outline.band.has_solids:
        causes.append("A solid layer has modes below the real axis, which this table may amplify.")
    cause = causes[0] if causes else "The table amplifies some of this waveguide's modes."
    return f"{start} The likely cause is in the solver block. {cause} Without that block the plan is automatic."
