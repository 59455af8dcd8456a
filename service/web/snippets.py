"""A request that was made on the page, written out for curl, Python, MATLAB or Fortran.

Users' text enters a program only through a function that quotes it for that language.
"""

import json
import re
import shlex
import textwrap
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal
from urllib.parse import urlencode

from pydantic import Field

from core.problems import InputError
from core.ram import DIALECTS
from core.rational.table import Table
from service.schemas.reading import Fields
from service.web.literals import as_json, as_matlab, as_python
from service.web.opening import DeckFields

# The Fortran client takes σ and the count of terms as arguments, so these fields stay out of its query.
_FORTRAN_ARGUMENTS = ("sigma", "σ", "frequency", "reference_speed", "range_step", "n", "tolerance")
_FORTRAN_WIDTH = 90
_TOKEN_NOTE = "This server needs a token, which goes in the environment variable PECOEF_TOKEN."


class SnippetFields(Fields):
    """One of `table`, `document` and `deck` is the request. `token` says that the server needs one."""

    language: Literal["curl", "Python", "MATLAB", "Fortran"]
    server: str = Field(pattern=r"^https?://[!-~]+$", max_length=2000)
    token: bool = False
    table: dict[str, str] | None = None
    document: dict[str, Any] | None = None
    deck: DeckFields | None = None


def snippet(fields: SnippetFields, table: Table | None) -> str:
    """`table` is the one that `fields.table` asks for."""
    language = fields.language
    if table is not None:
        given = {name.strip().lower(): text for name, text in (fields.table or {}).items()}
        lines = _fortran_table(fields, given, table) if language == "Fortran" else _TABLE[language](fields, given)
    elif fields.deck is not None and language in _DECK and fields.deck.dialect in DIALECTS:
        lines = _DECK[language](fields, fields.deck.dialect)
    elif fields.document is not None and language in _JOB:
        lines = _JOB[language](fields, fields.document)
    else:
        raise InputError("language", f"this request cannot be written for {language}; choose another")
    comment = {"MATLAB": "%", "Fortran": "!"}.get(language, "#")
    return "\n".join([*([f"{comment} {_TOKEN_NOTE}"] if fields.token else []), *lines, ""])


def _values(given: dict[str, str]) -> dict[str, Any]:
    """What was typed as a number, or as a list, becomes one."""
    values: dict[str, Any] = dict(given)
    for name, text in given.items():
        with suppress(ValueError):
            values[name] = json.loads(text, parse_constant=str)
    return values


def _curl(fields: SnippetFields, path: str, variable: str = "") -> str:
    """`variable` is a shell word that continues the path."""
    header = ' -H "Authorization: Bearer $PECOEF_TOKEN"' if fields.token else ""
    return f"curl -sS --fail-with-body{header} {shlex.quote(fields.server + path)}{variable}"


def _curl_table(fields: SnippetFields, given: dict[str, str]) -> list[str]:
    return [_curl(fields, f"/v1/coefficients?{urlencode(given)}")]


def _curl_job(fields: SnippetFields, document: dict[str, Any]) -> list[str]:
    body = [as_json(document), "END"]  # no line of JSON is a bare word
    if "vary" not in document:
        return [f"{_curl(fields, '/v1/propagate?format=csv')} -o result.csv --data-binary @- <<'END'", *body]
    state = _curl(fields, "/v1/jobs/", '"$job"')
    return [
        f"{_curl(fields, '/v1/sweeps')} -o submitted.json --data-binary @- <<'END'",
        *body,
        "job=$(grep -oE '[0-9a-f]{32}' submitted.json | head -1)",
        f"""while {state} | grep -qE '"status": ?"(queued|running)"'; do sleep 1; done""",
        f"{state}'/result?format=csv' -o result.csv",
    ]


def _curl_deck(fields: SnippetFields, dialect: str) -> list[str]:
    call = _curl(fields, f"/v1/decks?dialect={dialect}&format=tl.line")
    return [f"# Save writes the deck as {dialect}.in.", f"{call} --data-binary @{dialect}.in -o tl.line"]


def _python_table(fields: SnippetFields, given: dict[str, str]) -> list[str]:
    arguments = [
        f"    {name}={as_python(value)}," for name, value in {**_values(given), "server": fields.server}.items()
    ]
    return ["import pecoef", "", "table = pecoef.coefficients(", *arguments, ")", "print(table.gamma, table.mu)"]


def _python_run(fields: SnippetFields, before: str, arguments: str) -> list[str]:
    call = f"result = pecoef.propagate({arguments}, server={as_python(fields.server)})"
    return ["import pecoef", "", before, call, 'pecoef.plot(result).savefig("result.png")']


def _python_job(fields: SnippetFields, document: dict[str, Any]) -> list[str]:
    return _python_run(fields, f"job = {as_python(document)}", "job")


def _python_deck(fields: SnippetFields, dialect: str) -> list[str]:
    return _python_run(fields, f"# Save writes the deck as {dialect}.in.", f'"{dialect}.in", dialect="{dialect}"')


def _matlab_start(fields: SnippetFields) -> list[str]:
    return [
        "% pecoef's folder clients/matlab must be on the path.",
        f"setenv('PECOEF_URL', {as_matlab(fields.server)});",
    ]


def _matlab_table(fields: SnippetFields, given: dict[str, str]) -> list[str]:
    return [*_matlab_start(fields), f"[gamma, mu, alpha, info] = pecoef.coefficients({as_matlab(_values(given))});"]


def _matlab_job(fields: SnippetFields, document: dict[str, Any]) -> list[str]:
    if isinstance(vary := document.get("vary"), dict):  # a struct's field holds no dot or bracket
        document = {**document, "vary": {"__".join(re.findall(r"\w+", path)): each for path, each in vary.items()}}
    return [*_matlab_start(fields), f"job = {as_matlab(document)};", "result = pecoef.propagate(job);"]


def _fortran_table(fields: SnippetFields, given: dict[str, str], table: Table) -> list[str]:
    query = urlencode({name: text for name, text in given.items() if name not in _FORTRAN_ARGUMENTS})  # leaves no quote
    pieces = " // &\n    ".join(f"'{piece}'" for piece in textwrap.wrap(query, _FORTRAN_WIDTH) or [""])
    sigma, n = f"{table.request.operator.sigma!r}", len(table.mu)
    return [
        "! Compile this after clients/fortran/pecoef.f90, and run it with",
        f"! PECOEF_URL={fields.server}",
        "program get_table",
        "  use pecoef",
        "  implicit none",
        f"  complex(kind(1d0)) :: gamma({n}), mu({n})",
        "  integer :: status",
        "  character(500) :: message",
        f"  call pecoef_table({sigma.replace('e', 'd') if 'e' in sigma else sigma + 'd0'}, &",
        f"    {pieces}, &",
        "    gamma, mu, status, message)",
        "  if (status /= 0) error stop trim(message)",
        "  print *, gamma, mu",
        "end program",
    ]


Writer = Callable[[SnippetFields, Any], list[str]]
_TABLE: dict[str, Writer] = {"curl": _curl_table, "Python": _python_table, "MATLAB": _matlab_table}
_JOB: dict[str, Writer] = {"curl": _curl_job, "Python": _python_job, "MATLAB": _matlab_job}
_DECK: dict[str, Writer] = {"curl": _curl_deck, "Python": _python_deck}
