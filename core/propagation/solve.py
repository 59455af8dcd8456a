"""The solver's entry point."""

from core.propagation.general import run_general
from core.propagation.job import Job
from core.propagation.result import Progress, Result
from core.rational.table import TableSource


def propagate(job: Job, tables: TableSource, progress: Progress | None = None) -> Result:
    """Run a job. Raises InputError for settings that give no table, and DivergenceError if the field grows."""
    return run_general(job, tables, progress or (lambda share: None))
