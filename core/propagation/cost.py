"""What a job will cost, judged before any table is computed."""

from core.propagation.fluid.outline import fluid_cost, outline_fluid
from core.propagation.job import Job
from core.propagation.planning.cost import general_cost
from core.propagation.result import Cost


def estimate(job: Job) -> Cost:
    """Good to a factor of a few."""
    outline = outline_fluid(job)
    return general_cost(job) if outline is None else fluid_cost(job, outline)
