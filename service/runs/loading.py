"""Runs and members, from the JSON in which they are stored and sent."""

import json
from importlib import import_module
from types import ModuleType
from typing import Any

from service.runs.member import Member
from service.runs.run import Run, Single

_MODULES = {
    "deck": "deck",
    "sweep": "sweep",
    "site": "site",
    "map": "site",
    "bands": "bands",
    "pulse": "pulse",
    "frequencies": "bands",
}


def module_of(kind: str) -> ModuleType:
    """Where a kind's `admit`, `load_run` and `load_member` are. Each is imported only when a request needs it."""
    return import_module(f"service.runs.{_MODULES[kind]}")


def load_run(document: dict[str, Any] | None) -> Run:
    """The run with this `document`. The first release stored none for a job or a deck, and no `kind` for a sweep."""
    kind = document.get("kind", "sweep") if document else "job"
    run: Run = Single(kind) if kind in ("job", "deck") else module_of(kind).load_run(document)
    return run


def load_member(text: str) -> Member:
    """The member with this `text`."""
    request = json.loads(text)
    if "deck" not in request and "kind" not in request:
        from service.runs.job import JobMember

        return JobMember(request)
    member: Member = module_of(request.get("kind", "deck")).load_member(request)
    return member
