"""Uploaded files. A dataset's id is the start of the SHA-256 of its bytes, so a client can tell if it is there."""

import json
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import delete, select

from service.store.contents import PIECE_BYTES, Contents, read_content
from service.store.database import Database
from service.store.errors import RemovedError
from service.store.models import StoredDataset


@dataclass(frozen=True, kw_only=True)
class Dataset:
    id: str
    sha256: str
    name: str
    kind: str
    extent: dict[str, Any]
    size: int
    created: float


def dataset_id(sha256: str) -> str:
    return sha256[:32]


class DatasetStore:
    def __init__(self, database: Database, contents: Contents) -> None:
        self._database, self._contents = database, contents

    def add(self, file: Path, *, sha256: str, name: str, kind: str, extent: dict[str, Any]) -> Dataset:
        size, now = file.stat().st_size, time.time()
        new = Dataset(id=dataset_id(sha256), sha256=sha256, name=name, kind=kind, extent=extent, size=size, created=now)
        with (
            file.open("rb") as source,
            self._contents.written(iter(lambda: source.read(PIECE_BYTES), b"")) as (connection, content),
        ):
            row = {**vars(new), "extent": json.dumps(extent), "content": content}
            self._database.insert_if_absent(connection, StoredDataset, row)
        return self.find(new.id) or new

    def find(self, dataset: str) -> Dataset | None:
        if not re.fullmatch("[0-9a-f]{32}", dataset):
            return None
        return next(iter(self._select(StoredDataset.id == dataset)), None)

    def all(self) -> list[Dataset]:
        """Newest first."""
        return self._select()

    def pieces(self, dataset: str) -> Iterator[bytes]:
        with self._database.transaction(writing=False) as connection:
            content = connection.scalar(select(StoredDataset.content).where(StoredDataset.id == dataset))
            if content is None:
                raise RemovedError
            yield from read_content(connection, content)

    def remove(self, dataset: str) -> None:
        with self._database.transaction(ordered=True) as connection:
            connection.execute(delete(StoredDataset).where(StoredDataset.id == dataset))

    def _select(self, *conditions: Any) -> list[Dataset]:
        columns = [column for column in StoredDataset.__table__.c if column.key != "content"]
        query = select(*columns).where(*conditions).order_by(StoredDataset.created.desc())
        with self._database.transaction(writing=False) as connection:
            rows = [dict(row) for row in connection.execute(query).mappings()]
        return [Dataset(**{**row, "extent": json.loads(row["extent"])}) for row in rows]
