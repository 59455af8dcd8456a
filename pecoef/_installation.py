"""pecoef installs the packages `core` and `service`. A user's own module of either name would hide ours."""

import sys
from importlib.util import find_spec
from pathlib import Path


def _file_of(name: str) -> str | None:
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None)
    return spec.origin if (spec := find_spec(name)) else None


def _check(name: str) -> None:
    ours, found = Path(__file__).resolve().parents[1] / name / "__init__.py", _file_of(name)
    if found and Path(found).resolve() == ours.resolve():
        __import__(name)  # now, so that a later change of folder or of sys.path cannot hide it
        return
    if not found:
        cause = (
            f"another module named {name!r} hides it" if name in sys.modules else "it is missing; install pecoef again"
        )
        raise ImportError(f"pecoef needs its own package {name!r}, but {cause}.", name=name)
    other = Path(found).parent if Path(found).stem == "__init__" else found
    raise ImportError(
        f"{other} hides pecoef's own package {name!r}. Rename it, for example to my_{Path(other).name}, "
        "and start Python or the notebook's kernel again.",
        name=name,
        path=found,
    )


_check("core")
_check("service")
