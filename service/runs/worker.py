"""What a local worker process runs: members from standard input, with their outcomes to standard output."""

import os
import pickle
import sys
import time
from contextlib import suppress

from core.problems import InputError
from core.propagation.result import Progress
from core.rational.table import TableSource
from service.runs.loading import load_member
from service.runs.member import Member
from service.runs.process import send
from service.runs.run import Outcome
from service.runs.tables import local_tables

_REPORT_SECONDS = 0.1


def outcome_of(member: Member, tables: TableSource, progress: Progress) -> Outcome:
    try:
        return member.run(tables, progress)
    except MemoryError:
        return "It ran out of memory. Lower the frequency or the size of the field."
    except (InputError, ArithmeticError) as error:
        return str(error)
    except ValueError as error:  # LinAlgError is one; the other members' results are still worth having
        return f"It stopped on a fault in pecoef ({error!r}). Please report it."


def serve() -> None:
    """It ends when its parent does, since it can then neither read nor report."""
    requests, replies, reported = sys.stdin.buffer, os.fdopen(os.dup(1), "wb"), 0.0
    os.dup2(2, 1)  # whatever a library prints must stay out of the replies

    def progress(share: float) -> None:
        nonlocal reported
        if time.monotonic() - reported > _REPORT_SECONDS:
            reported = time.monotonic()
            send(replies, float(share))

    import core.propagation.solve  # noqa: F401 (a worker takes no member until the solver is loaded)
    import service.runs.job  # noqa: F401

    with suppress(EOFError, BrokenPipeError):
        send(replies, "ready")
        while True:
            settings, text = pickle.load(requests)
            send(replies, outcome_of(load_member(text), local_tables(settings), progress))
    os._exit(0)
