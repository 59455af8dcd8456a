"""Warnings about a run, each with its remedy."""

import math
from collections.abc import Iterator

import numpy as np

from core.problems import Notice
from core.propagation.job import Job
from core.propagation.planning.outline import Outline
from core.propagation.planning.plan import Plan
from core.waveguide.slips import likely_slips

_STEEPEST_SLOPE = 15.0
_NOTABLE_GROWTH = 1.5  # interference alone raises the monitored bound by less
_NOTABLE_ERROR = 3  # budgets: the tables' errors are bounds, which seldom add up in full
_NOTABLE_MOVES = 4  # in one step, where the stairs' error passes the tolerance many times over


def about_growth(growth: float, at_range: float) -> Iterator[Notice]:
    """`growth` is the largest ratio by which the energy rose."""
    if growth > _NOTABLE_GROWTH:
        yield Notice(
            "growth",
            f"The energy of the field rose by {10 * math.log10(growth):.1f} dB near {at_range:.0f} m. "
            "No outgoing wave does that. Distrust TL from there on, and try a lower tolerance_db.",
        )


def about_waveguide(job: Job, outline: Outline) -> Iterator[Notice]:
    change = outline.change
    yield from likely_slips(
        job.waveguide,
        frequency=job.frequency,
        source_depth=job.source_depth,
        receiver_depths=job.receiver_depths,
        max_range=job.max_range,
        output_step=job.output_step,
    )
    if change.steepest_slope > _STEEPEST_SLOPE:
        yield Notice(
            "steep_slope",
            f"An interface slopes at {change.steepest_slope:.0f}° or more near {change.steepest_range:.0f} m. "
            f"A one-way method loses accuracy above {_STEEPEST_SLOPE:.0f}°, where much is reflected. "
            "Compare with backscatter on and off, and check with a full-wave code if they differ.",
        )


def about_settings(job: Job, outline: Outline, plan: Plan) -> Iterator[Notice]:
    """What is unwise in the user's settings, or was out of the plan's reach."""
    stations, slowest = plan.stations, outline.band.slowest * outline.reference_speed / outline.band.speed
    tables = {step.table_id: step.table for step in plan.steps.values()}
    notices = {notice.code: notice for table in tables.values() for notice in table.warnings}
    for code in ("growth", "pole", "evanescent", "sum_form"):
        if code in notices:
            yield Notice(f"table_{code}", f"The table of the step: {notices[code].message}")

    error = plan.starter.error + sum(
        np.count_nonzero(stations.lengths == length) * step.error for length, step in plan.steps.items()
    )
    if error > _NOTABLE_ERROR * outline.budget:
        yield Notice(
            "table_error",
            f"The errors of the tables may add up to {min(error, 99):.2g} radians, too much for tolerance_db = "
            f"{job.tolerance_db:g}. Leave solver.method, starter, n and range_step to the plan, or raise tolerance_db.",
        )
    if plan.q_max < 0.99 * slowest**2 - 1:
        yield Notice(
            "q_max",
            f"solver.q_max = {plan.q_max:g} leaves out the slowest waves, which reach q = "
            f"{slowest**2 - 1:.3g}. Raise it, or leave it to the plan.",
        )
    if job.solver.max_angle is not None and math.cos(math.radians(job.solver.max_angle)) > outline.band.steepest:
        reach = 2 * outline.strata.floor / math.tan(math.radians(job.solver.max_angle))
        yield Notice(
            "max_angle",
            f"Band steeper than {job.solver.max_angle:g}° are not followed, so TL is wrong within about "
            f"{reach:.0f} m of the source, and farther where the bottom reflects them.",
        )
    if job.solver.range_step is not None and outline.change.moves[-1]:
        starts = stations.starts[stations.lengths > 0]
        moves = outline.change(starts + job.solver.range_step) - outline.change(starts)
        if moves.max() > _NOTABLE_MOVES:
            yield Notice(
                "long_step",
                f"solver.range_step = {job.solver.range_step:g} m is {moves.max():.0f} times what the slope near "
                f"{starts[moves.argmax()]:.0f} m allows. Shorten it, or leave it to the plan.",
            )
