"""Taking a request in as a job, and looking at that job."""

import json
import re
from typing import Any, TypeVar

from fastapi import HTTPException, Response
from fastapi.responses import JSONResponse
from starlette.concurrency import run_in_threadpool

from service.api.documents import JobDetail
from service.api.services import Services
from service.jobs import admitting
from service.runs.files import DATASET
from service.store.jobs import JobState, Submission

T = TypeVar("T")


async def admitted(services: Services, admit: admitting.Admit[T], document: Any) -> T:
    """Call `admit(document, settings, open_file)`: in a thread, or if datasets are named, in another process."""
    settings, files = services.settings, services.files
    if DATASET not in await run_in_threadpool(json.dumps, document):
        return await run_in_threadpool(admit, document, settings, files.open_file)
    found: T = await services.file_processes.call(
        "site", admitting.with_datasets, admit, document, settings, files.folder
    )
    return found


async def submit(services: Services, submission: Submission) -> str:
    """Store a job, and only then return its id."""
    job = await run_in_threadpool(services.store.jobs.submit, submission, services.settings.max_queue)
    services.dispatcher.wake()
    if submission.document is not None:
        services.joiner.wake()  # its members may all be known already
    return job


async def accepted(services: Services, job: str) -> Response:
    detail = await detail_of(services, job)
    return JSONResponse(detail.model_dump(mode="json"), 202, location(job))


async def state_of(services: Services, job: str) -> JobState:
    state = await run_in_threadpool(services.store.jobs.state, job) if re.fullmatch("[0-9a-f]{32}", job) else None
    if state is None:
        days = services.settings.result_days
        raise HTTPException(
            404,
            f"id: there is no job {job[:40]!r}; it may have been removed, or have expired after {days:g} days",
        )
    return state


async def detail_of(services: Services, job: str) -> JobDetail:
    state = await state_of(services, job)
    warnings = await run_in_threadpool(services.store.jobs.warnings, job) if state.status == "done" else None
    return JobDetail.of(state, warnings=warnings)


def location(job: str) -> dict[str, str]:
    return {"Location": f"/v1/jobs/{job}"}
