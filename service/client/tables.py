"""Fetching a table, from the local cache or from a server."""

import json
from typing import Any

from service.formats.tables import with_origin
from service.schemas.table import TableFields
from service.settings import Settings


def table_document(fields: dict[str, Any], settings: Settings, url: str | None) -> bytes:
    """The table in the format `json`."""
    if url:
        from service.client.server import Server

        with Server(url, settings) as server:
            return json.dumps(server.post("/v1/coefficients", fields)).encode()
    from service.runs.tables import local_tables

    request = TableFields.read(fields).resolved()
    table, cached, stored = local_tables(settings).fetch(request)
    return with_origin(table, cached=cached, stored=stored)
