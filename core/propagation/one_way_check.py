"""The warning `one_way`, from a march's own round trip or, where that will not do, from a run made for the purpose."""

from dataclasses import replace

from core.arrays import Real
from core.problems import Notice
from core.propagation.general import is_judged, judge_one_way
from core.propagation.job import Job, SolverOptions
from core.propagation.planning.outline import is_automatic
from core.propagation.planning.warnings import NOTABLE_ONE_WAY, about_one_way
from core.propagation.result import Progress
from core.rational.table import TableSource

# A march's long steps reflect a little of their own, which can lift its estimate from under 0.1 dB to this.
_DOUBTFUL_ERROR = 0.4
_LOOSEST_CHECK = 0.1  # dB: at a looser tolerance the estimate may be twice the truth


def checking_job(job: Job) -> Job:
    return replace(job, solver=SolverOptions(), field=None, tolerance_db=_LOOSEST_CHECK)


def always_checked(job: Job) -> bool:
    """A user's own settings take every slope in stairs, which tell nothing of the reflected wave."""
    return not is_automatic(job) and is_judged(job)


def one_way_warnings(job: Job, errors: Real | None, tables: TableSource, progress: Progress) -> tuple[Notice, ...]:
    """`errors` are what the job's own march found at each receiver, if it made a round trip."""
    if always_checked(job) or (errors is not None and NOTABLE_ONE_WAY < errors.max() < _DOUBTFUL_ERROR):
        checked = judge_one_way(checking_job(job), tables, progress)
        errors = errors if checked is None else checked
    return () if errors is None else tuple(about_one_way(job, errors))
