"""The pecoef command."""

import codecs
import io
import os
import sys
import unicodedata

_SIGNS = {"−": "-", "–": "-", "·": "*", "√": "sqrt", "≈": "~", "≤": "<=", "≥": ">=", "°": " deg", "²": "^2", "³": "^3"}


def main() -> None:
    # pecoef's matrices are small, so BLAS threads would only fight its workers. This must precede NumPy.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    codecs.register_error("pecoef", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="pecoef")
    from core.problems import DivergenceError, InputError
    from service.cli.commands import app
    from service.cli.terminal import CommandError
    from service.client.errors import ServerError
    from service.runs.errors import RunError

    try:
        app()
    except (InputError, DivergenceError, RunError, ServerError, CommandError) as error:
        print(f"pecoef: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """In place of a character that the terminal's code page lacks: sigma for σ."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    *script, word = unicodedata.name(sign, "?").replace("LAMDA", "LAMBDA").split()
    if script[:1] == ["GREEK"]:
        return word.title() if sign.isupper() else word.lower(), error.start + 1
    return _SIGNS.get(sign, ascii(sign)[1:-1]), error.start + 1
