"""A request's body as a file on the server's disk, with little of it in memory at a time."""

import hashlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from core.problems import InputError
from service.api.services import Services, chunks_of

_BATCH_BYTES = 1 << 20  # written for each visit to a thread
_HOW = "send the file's own bytes, as curl does with --data-binary @FILE"


@asynccontextmanager
async def uploaded(request: Request, services: Services) -> AsyncIterator[tuple[Path, str]]:
    """The file, which is removed afterwards, and its SHA-256."""
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise InputError("body", f"it is a form; {_HOW}")
    digest, batch = hashlib.sha256(), bytearray()
    remedy = "send only the part that is needed, as pecoef run --server does"
    with services.files.scratch_file() as path:
        with path.open("wb") as file:

            def write() -> None:
                digest.update(batch)
                file.write(batch)
                batch.clear()

            async for chunk in chunks_of(request, services.settings, "max_dataset_bytes", remedy):
                batch.extend(chunk)
                if len(batch) >= _BATCH_BYTES:
                    await run_in_threadpool(write)
            write()
            if not file.tell():
                raise InputError("body", f"it is empty; {_HOW}")
        yield path, digest.hexdigest()
