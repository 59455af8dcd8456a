"""The member that runs one job at one frequency."""

from functools import cached_property
from typing import Any, Self

from core.propagation.job import Job
from core.propagation.result import Cost, Progress
from core.rational.table import TableSource
from service.formats.output import Output
from service.runs.member import Member, interface_rows
from service.schemas.job import JobFields


class JobMember(Member):
    """`request` is a plain job with its defaults filled in."""

    @classmethod
    def read(cls, document: Any) -> Self:
        fields = JobFields.read(document)
        member = cls(fields.as_request())
        member.job = fields.as_job()
        return member

    @cached_property
    def job(self) -> Job:
        return JobFields.read(self.request).as_job()

    @cached_property
    def _cost(self) -> Cost:
        from core.propagation.cost import estimate  # the solver is slow to import, and format=job needs none of it

        return estimate(self.job)

    def cost(self) -> Cost:
        return self._cost

    def solve(self, tables: TableSource, progress: Progress) -> Output:
        from core.propagation.solve import propagate

        result = propagate(self.job, tables, progress)
        bottoms = [layer.bottom for layer in self.job.waveguide.layers]
        return Output.of(result, self.request, interface_rows(bottoms, float(result.ranges[-1])))
