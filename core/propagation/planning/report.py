"""The choices of a plan, as a result's `solver` lists them."""

from typing import Any

from core.propagation.job import Job
from core.propagation.planning.outline import Outline
from core.propagation.planning.plan import Plan


def describe_plan(job: Job, outline: Outline, plan: Plan) -> dict[str, Any]:
    longest = plan.steps[max(plan.steps)].table.request.as_json()
    steps = [
        {
            "range_step": length,
            "count": int((plan.stations.lengths == length).sum()),
            "n": len(step.shifts),
            "table": step.table_id,
        }
        for length, step in sorted(plan.steps.items(), reverse=True)
    ]
    used = [plan.starter, *plan.steps.values(), *filter(None, [plan.incoming])]
    return {
        "scheme": job.solver.scheme or "split_step",
        **{name: longest[name] for name in ("method", "n", "theta", "constraints", "q_min", "q_max", "sector")},
        "max_angle": job.solver.max_angle,
        "range_step": max(plan.steps),
        "reference_speed": outline.reference_speed,
        "starter": plan.starter.table.request.method,
        "starter_range": plan.starter.length / plan.k0,
        "steps": steps,
        "tables": list(dict.fromkeys(step.table_id for step in used)),
        "unknowns": max(len(segment.mesh.is_u) for segment in plan.segments),
        "meshes": len(plan.segments),
        "radians_per_element": outline.sizing.radians,
        "absorbing_layer": [outline.strata.floor, outline.strata.floor + float(outline.sizing.absorber.sum())],
        "tolerance_db": job.tolerance_db,
        "backscatter": job.backscatter,
    }
