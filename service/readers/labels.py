"""What a column's heading, or a variable's name, says that it holds, and in which unit."""

import re
from dataclasses import dataclass

from core.problems import InputError
from service.readers.table import Table, split

_QUANTITIES = {
    "flag": r".*\b(flags?|qc|qf|qv|quality|qflag|qqqq)\b.*",
    "other": r".*\b(err(or)?|std|stdev|sd|dev|uncertainty|anomaly|diff\w*|gradient|rate|air|oxygen|raw|volt\w*|internal"
    r"|max\w*|sigma|density|bot|atm\w*|baro\w*|count|average sound|avgsv\w*|harmonic|pressure temp\w*)\b.*",
    "speed": r".*(sound ?(sp|vel)|speed of sound|velocity of sound|schall|vitesse du son|c[eé]l[eé]rit"
    r"|veloci\w* d\w* s[ou]|lydh|ljudh|geluid).*|svel[a-z]{2}\w\d( .*)?"
    r"|(calc\w* |water )?(speed|velocity|vel|s ?vel|snd ?(vel|spd)|sspd|ssp|svp|sv|sos|ss|c|cp|cw|v|sv[cdw][mf]1?)"
    r"( .*)?",
    "specific conductance": r".*\b(spec\w* ?cond|sp ?cond).*",
    "conductivity": r".*\b(cond(uct\w*)?|cndc(\w\w\d\d)?|ctdcond|leitf\w*)\b.*|(c[01]([mu]?s)?|cond[01]\w*)( .*)?",
    "temperature": r".*\b(temp[eé]r\w*|temp\d?|ctdtmp|tmp|wtemp)\b.*"
    r"|.*\b(pott?e?mp\w*|pte?mp|tpot|theta\w?|votemper|bigthetao)\b.*"
    r"|(temp[a-z]\w\d\d|te90)( .*)?"
    r"|(t|te|pt|ct|t[014]?(90|68)[cf]?|t(v2|nc)(90|68)c?)( .*)?",
    "salinity": r".*\b(sali?n\w*|salz\w*|sal\d*|salt(?! water)|psal(\w\w\d\d)?|ctdsal|vosaline)\b.*"
    r"|(s|sp|sa|so|psu)( .*)?",
    "pressure": r".*\b(press?(ure|i[oó]n)?|pres\w\w\d\d|prs|ctdprs|druck)\b.*|(p|pr|pr[dsm][me]?|db|dbar)( .*)?",
    "thickness": r".*\b(thick\w*|draft|draught)\b.*|ice( .*)?",
    "depth": r".*\b(depth[sotuvw]?|tiefe|profondeur|profundidad|bathy\w*|soundings?|ctddepth)\b.*"
    r"|(d|dep[hst]?|dep[sf][mf]|(deph|adep)\w\w\d\d)( .*)?",
    "height": r".*\b(height|elev\w*|altitude|topo\w*)\b.*",
    "latitude": r".*\blat(itude)?\b.*",
    "longitude": r".*\b(lon|long|lng|longitude)\b.*",
    "range": r".*\b(range|dist\w*)\b.*|r( .*)?",
    "x": r"(x|easting)( .*)?",
    "y": r"(y|northing)( .*)?",
    "z": r"z( .*)?",
}
"""Tried in this order, on the name in lower case with one blank between its words. TEMPPR01 is SeaDataNet's style."""
_DECLARATION = re.compile(r"(?i)\W*(?:name \d+ =|field ?\d+\s*:|code ?=)(.*)")
"""A line that names one column: Sea-Bird's, an XBT's, or one of the Bedford Institute's ODF."""

LENGTHS = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "fathom": 1.8288, "cm": 0.01, "mm": 0.001, "nmi": 1852.0}
_LENGTH_WORDS = {
    "km": r"km|kilomet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "ft": r"ft|feet|foot|ft?ps|dep[sf]f|sv[cdw]f",
    "fathom": r"fathoms?|fm|fms|ftm",
    "nmi": r"nmi?|nautical",
    "m": r"m|met(er|re)s?|mètres?|dep[sf]m",
}
_JOINED_UNIT = re.compile(
    r"\b(depth(?=(?:k?m|ft|feet)\b)|temp(?:erature)?(?=(?:deg)?[cf]\b)|deg(?:rees?)?(?=f\b)"
    r"|pres(?:sure)?(?=(?:psi|db|d?bar|[km]pa)\b))"
)
"""A name that runs on into its unit, as in DEPTHFT."""
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]?")
_PHRASES = re.compile(
    r"(?i)\b(sound|speed of|speed(?= of)|potential|practical|absolute|conservative|specific|sea|water|ice)\s+(?=[a-z])"
)
_BARE_UNIT = re.compile(r"(?i)[(\[].*|m|ft|km|m/s(ec)?|ft/s|dbar|psu|ppt|(°|deg)\.?[cf]?|[mµu]?s/c?m")


@dataclass(frozen=True)
class Label:
    """`text` is as written. `unit` is the part in brackets or on a line of its own, and `words` are all of it."""

    text: str
    quantity: str | None
    unit: str
    words: str

    def says(self, pattern: str) -> bool:
        return re.search(rf"\b(?:{pattern})\b", self.words) is not None

    @property
    def of_the_seabed(self) -> bool:
        return self.says(r"bottom|btm|seabed|\w*floor|echo|sounder|bathy\w*|nmea")

    @property
    def length_unit(self) -> str | None:
        return length_unit(self.unit) or length_unit(self.words)


def words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", text)
    return _JOINED_UNIT.sub(r"\1 ", " ".join(re.findall(r"[^\W_º]+", spaced.lower())))  # º is typed for °


def length_unit(text: str) -> str | None:
    said = words(text)
    return next((unit for unit, pattern in _LENGTH_WORDS.items() if re.search(rf"\b(?:{pattern})\b", said)), None)


def label(text: str, unit: str = "") -> Label:
    text, unit = text[:200].strip(), unit[:100].strip()
    name = words(_BRACKETS.sub(" ", text))
    unit = unit.strip("()[]") or " ".join(_BRACKETS.findall(text))
    quantity = next((quantity for quantity, pattern in _QUANTITIES.items() if re.fullmatch(pattern, name)), None)
    if quantity == "speed" and re.search(r"(?i)s\s?/\s?c?m", f"{text} {unit}"):
        quantity = "conductivity"  # headed C
    return Label(text, None if quantity == "other" else quantity, unit, words(f"{text} {unit}"))


def headings(table: Table) -> list[Label] | None:
    """A label for each column, if the lines above the table name any that is known."""
    declared = [found[1].strip(" ',") for line in table.header if (found := _DECLARATION.match(line))]
    if len(declared) == table.width:
        return [label(text) for text in declared]
    lines = [line.lstrip("#%*!/ ") for line in table.header if re.search(r"[^\W\d_]", line)][-4:]
    best: list[Label] = []
    for i, line in enumerate(lines):
        if names := _cells(line, table):
            below = _cells(lines[i + 1], table) if i + 1 < len(lines) else None
            labels = [label(name) for name in names]
            if below and _known([label(unit) for unit in below if not _BARE_UNIT.fullmatch(unit)]) < _known(labels):
                labels = [label(name, unit) for name, unit in zip(names, below, strict=True)]
            best = labels if _known(labels) >= max(_known(best), 1) else best
    return best or None


def _known(labels: list[Label]) -> int:
    return sum(label.quantity is not None for label in labels)


def _cells(line: str, table: Table) -> list[str] | None:
    """The line cut into one cell for each column, by the first way that gives so many."""
    tokens: list[str] = []
    joined = _BRACKETS.sub(lambda unit: unit[0].replace(" ", "_"), _PHRASES.sub(r"\1_", line))
    for token in joined.split():
        if tokens and _BARE_UNIT.fullmatch(token) and not _BARE_UNIT.fullmatch(tokens[-1]):
            tokens[-1] += f" {token}"
        else:
            tokens.append(token)
    ways = [split(line, separator) for separator in (table.separator, "\t", ";", ",", "|") if separator]
    ways += [re.split(r" - ", line), re.split(r"\s{2,}|\t", line.strip()), tokens, split(line, None)]
    for cells in ways:
        if len(cells) > max(table.filled, default=0) and len(cells) > 1 and not any(cells[table.width :]):
            return (cells + [""] * table.width)[: table.width]
        if len(named := [cell for cell in cells if cell]) == len(table.filled) > 1:
            return [named[table.filled.index(k)] if k in table.filled else "" for k in range(table.width)]
    return None


def chosen(table: Table, columns: list[str | None] | None) -> list[Label] | None:
    """The table's headings, or the user's `columns` with the units that the headings give."""
    own = headings(table)
    if columns is None:
        return own
    if any(columns[table.width :]):
        raise InputError("columns", f"it names {len(columns)} columns, and the file has {table.width}")
    places = table.filled if len(columns) == len(table.filled) else range(len(columns))
    named = dict(zip(places, columns, strict=True))
    labels = []
    for k in range(table.width):
        heading = own[k] if own else label(f"column {k + 1}")
        labels.append(Label(heading.text, named.get(k), heading.unit, heading.words))
    return labels
