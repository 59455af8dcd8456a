"""Running the members of a run in this process."""

from core.problems import DivergenceError, InputError
from core.propagation.result import Progress
from core.rational.table import TableSource
from service.formats.output import Output
from service.runs.run import Outcome, Run, Single


def run_here(run: Run, tables: TableSource, progress: Progress, workers: int = 1) -> Output:
    if isinstance(run, Single):
        return run.members()[0].run(tables, progress)
    outcomes: list[Outcome] = []
    members = run.members()
    while members:
        for member in members:
            try:
                outcomes.append(member.run(tables, lambda share: None))
            except (InputError, DivergenceError, MemoryError) as error:
                outcomes.append(str(error))
        members = run.more(outcomes)
    return run.join(outcomes)
