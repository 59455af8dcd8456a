"""Sending a server the files that a job names, each once."""

import hashlib
from pathlib import Path
from typing import Any

from core.problems import InputError
from service.client.orders import JobOrder
from service.client.server import NotFoundError, Server
from service.runs.files import files_in
from service.schemas.job_file import is_sweep
from service.settings import Settings

_DATASET = "dataset:"
_ID_LENGTH = 32  # a dataset's id is this much of the SHA-256 of its content


def upload(server: Server, name: str, path: Path) -> str:
    """The name by which a request refers to the file. A file that the server has already is not sent."""
    with path.open("rb") as file:
        dataset = hashlib.file_digest(file, "sha256").hexdigest()[:_ID_LENGTH]
        try:
            server.ask("GET", f"/v1/datasets/{dataset}")
        except NotFoundError:
            file.seek(0)
            dataset = server.ask("POST", "/v1/datasets", params={"name": Path(name).name}, content=file)["id"]
    return _DATASET + dataset
