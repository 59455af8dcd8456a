"""The dialect that a deck's file name gives."""

import re
from pathlib import PureWindowsPath

_NAMED = re.compile(r"ramsgeo(?!m)|ramgeo(?!m)|ramsurf|rams")  # not "geometry"
_OTHER_WORD = re.compile(r"(pa|prog|diag|[a-z]og)$")  # what makes "ram" the end of param, program, spectrogram


def dialect_of_file(name: str, raw: bytes) -> str:
    """`ram`, unless the name holds another dialect.

    Letters may spell one by chance, as in params.in or ramsey.in. So unless they stand as a word of their own, the
    content must agree. No content tells ramgeo from ram, or ramsgeo from rams.
    """
    name = PureWindowsPath(name).name.lower()  # which takes either kind of slash
    found = sorted(_NAMED.finditer(name), key=lambda match: -len(match[0]))
    for match in found:
        if not name[: match.start()][-1:].isalpha() and not name[match.end() :][:1].isalpha():
            return match[0]
    for match in found:
        from core.ram.deck import reads_as  # only now, since it loads NumPy

        dialect = match[0]
        if _OTHER_WORD.search(name[: match.start()]):
            dialect = dialect.removesuffix("geo")
        if reads_as(raw, dialect):
            return dialect
    for match in found:
        # A deck with a fault reads as no dialect. It is refused as the one that its name suggests.
        if not _OTHER_WORD.search(name[: match.start()]) and not reads_as(raw, "ram"):
            return match[0]
    return "ram"
