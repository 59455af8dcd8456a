"""Real worker processes."""

from dataclasses import replace

import numpy as np
import psutil
import pytest

from service.runs.job import JobMember
from service.runs.local import run_here
from service.runs.run import Single
from service.runs.sweep import Sweep
from service.runs.tables import local_tables
from service.settings import Settings
from tests.samples import long_job, small_job
from tests.servers import until


def workers():
    return [child for child in psutil.Process().children() if "service.runs.process" in command_of(child)]


def command_of(process):
    try:
        return " ".join(process.cmdline())
    except psutil.Error:
        return ""


class Costed(JobMember):
    """The dearest member goes first, so the costs set the order."""

    seconds = 1

    def cost(self):
        return replace(super().cost(), seconds=self.seconds)


def test_a_worker_gives_the_same_numbers_and_its_death_loses_one_member(tmp_path):
    settings, shares = Settings(data_dir=tmp_path, workers=2), [0]
    jobs = small_job(), small_job(frequency=30), small_job(solver={"n": 40}), long_job()
    held, good, bad, doomed, last = members = [Costed.read(job) for job in (*jobs, small_job(frequency=20))]
    held.seconds, good.seconds, bad.seconds, doomed.seconds, last.seconds = 40, 30, 20, 9, 1
    bad.text = bad.text.replace('"n": 40', '"n": 400')

    def hold_this_thread(tables, progress):
        """Until the worker has ended two members and begun the third."""
        until(lambda: progress(1.0) or shares[-1] > 0.9)
        workers()[0].kill()
        return JobMember.solve(held, tables, lambda share: None)

    held.solve = hold_this_thread
    run = Sweep({"job": {}, "vary": {"title": list("abcde")}}, [Single("job", member) for member in members])
    output = run_here(run, settings, shares.append)

    errors = [report.get("error", "")[:16] for report in output.about["members"]]
    assert errors == ["", "", "solver.n: 400 is", "Its process died", ""]
    here = good.run(local_tables(settings), lambda share: None)
    assert output.tl[1, :, :5] == pytest.approx(here.tl, abs=1e-9)
    assert np.isnan(output.tl[2:4]).all()
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)
    until(lambda: not workers())
