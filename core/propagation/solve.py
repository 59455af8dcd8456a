"""The solver's entry point, which chooses between its two marches."""

from core.propagation.fluid.outline import outline_fluid
from core.propagation.fluid.run import run_fluid
from core.propagation.general import run_general
from core.propagation.job import Job
from core.propagation.result import Progress, Result
from core.rational.table import TableSource


def propagate(job: Job, tables: TableSource, progress: Progress | None = None) -> Result:
    """Run a job. Raises InputError for settings that give no table, and DivergenceError if the field grows."""
    progress = progress or (lambda share: None)
    outline = outline_fluid(job)
    result = None if outline is None else run_fluid(job, outline, tables, progress)
    return result or run_general(job, tables, progress)
