"""Columns of numbers in a text file, whatever its separator, decimal mark, title and footer."""

import csv
import re
import warnings
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from core.arrays import Index, Real
from core.problems import InputError

MOST_IRREGULAR_CELLS = 10_000_000
"""A table with text, gaps or decimal commas is read cell by cell, at about a million a second."""
_LONGEST_LINE = 20_000
_LONGEST_HEADER = 20_000  # lines
_LONGEST_PREAMBLE = 60  # lines, from the first that looks like a row
_SAMPLED_LINES = 60
_SEABIRD_WIDTH = 11

_COMMENT = re.compile(r"[%*!]|//|#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)")
"""A spreadsheet's errors begin with # too, but their rows are data."""
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "inf", "-inf", "missing"}
_NUMBER = re.compile(
    r"[-+]?(?:(?:[1-9]\d{0,2}(?:[ ']\d{3}){1,4}(?!\d)|\d)[\d.,]{0,40}(?<=\d)"
    r"|\d{1,30}\.|[.,]\d{1,30})(?:[eEdD][-+]?\d{1,3})?",
    re.ASCII,
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[.' ]\d{3})+(?:,\d*)?"),
}
"""A number with marks between its thousands, by its decimal mark."""
_TYPOGRAPHY = {**dict.fromkeys(map(ord, "−–"), "-"), **dict.fromkeys(map(ord, "\xa0\u202f\u2009\u3000"), " ")} | {
    **dict.fromkeys(map(ord, "\u200b\ufeff"), ""),
    ord("’"): "'",
    **{full_width: chr(full_width - 0xFEE0) for full_width in range(0xFF01, 0xFF5F)},
}


@dataclass(frozen=True, eq=False)
class Table:
    """`values` is indexed [row][column], with NaN for a cell that is empty or no number.

    `header` holds the lines above the first row, and `separator` is None for blanks. `faults` has, for each column
    with a cell that cannot be read, the refusal for whoever wants to use that column.
    """

    header: list[str]
    separator: str | None
    values: Real
    line_numbers: Index
    faults: dict[int, InputError] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    @property
    def filled(self) -> list[int]:
        """The columns that hold any number."""
        return [int(k) for k in np.flatnonzero(np.isfinite(self.values).any(axis=0))]

    def column(self, k: int) -> Real:
        if k in self.faults:
            raise self.faults[k]
        return self.values[:, k]


def split(line: str, separator: str | None) -> list[str]:
    if '"' in line:
        try:
            quoted = line if separator else " ".join(line.split())
            return [
                cell.strip() for cell in next(csv.reader([quoted], delimiter=separator or " ", skipinitialspace=True))
            ]
        except csv.Error:
            pass
    return [cell.strip() for cell in line.split(separator)]


def read_table(text: str) -> Table:
    lines = (text if text.isascii() else text.translate(_TYPOGRAPHY)).split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError("", f"it has a line of over {_LONGEST_LINE} characters; give one sample on each line")
    first = next((k + 1 for k, line in enumerate(lines[:_LONGEST_HEADER]) if line.startswith("*END*")), 0)
    if first:
        lines[first:] = map(_parted, lines[first:])
    numbers = [k for k in range(first, len(lines)) if (row := lines[k].strip(' \t,;"')) and not _COMMENT.match(row)]
    sample = [lines[k] for k in numbers[-_SAMPLED_LINES:] + numbers[:: len(numbers) // _SAMPLED_LINES + 1]]
    separator = _separator(sample)
    shapes = Counter(shape for line in sample if (shape := _shape(line, separator)).count("n") > 1)
    if not shapes:
        raise InputError(
            "", "it has no rows of two or more numbers; give columns parted by commas, semicolons or blanks"
        )
    usual = shapes.most_common(1)[0][0]
    start = next((i for i, k in enumerate(numbers) if _is_row(_shape(lines[k], separator), usual)), 0)
    while start and _belongs(lines[numbers[start - 1]], lines[numbers[start]], separator, usual):
        start -= 1
    start += _preamble(lines, numbers[start : start + _LONGEST_PREAMBLE], separator, usual)
    stop = next(i for i in range(len(numbers), 0, -1) if _in_body(_shape(lines[numbers[i - 1]], separator), usual))
    while stop < len(numbers) and _belongs(lines[numbers[stop]], lines[numbers[stop - 1]], separator, usual):
        stop += 1
    numbers = numbers[start:stop]
    header, rows, line_numbers = lines[: numbers[0]], [lines[k] for k in numbers], np.array(numbers) + 1
    if (values := _plain(rows, separator)) is not None:
        return Table(header, separator, values, line_numbers)
    if len(rows) * len(usual) > MOST_IRREGULAR_CELLS:
        limit = f"the limit is {MOST_IRREGULAR_CELLS:g} unless all are plain numbers"
        raise InputError("", f"it has {len(rows) * len(usual):.3g} cells, and {limit}; remove rows or columns")
    return _cell_by_cell(header, separator, rows, line_numbers, len(usual))


def _preamble(lines: list[str], numbers: list[int], separator: str | None, usual: str) -> int:
    """How many of these lines belong to the header, which may hold numbers too, such as a position."""
    shapes = [_shape(lines[k], separator).rstrip("m") for k in numbers]
    for i, shape in enumerate(shapes):
        if not i or not _is_row(shape + "m" * len(usual), usual):
            continue
        alike = sum(_is_row(other + "m" * len(usual), usual) and len(other) <= len(usual) for other in shapes[:i])
        names = set(shapes[i - 1]) == {"t"} and len(shapes[i - 1]) == len(usual)
        comment = any(line.strip() for line in lines[numbers[i - 1] + 1 : numbers[i]])
        if not alike and max(map(len, shapes[:i])) > len(usual) and (comment or "n" not in shapes[i - 1]):
            return i
        if alike:
            named_before = any(_shape(line, separator) == shapes[i - 1] for line in lines[: numbers[0]][-4:])
            return i if names and i == 2 and not named_before else 0
    return 0


def _parted(line: str) -> str:
    """Sea-Bird's columns are 11 characters wide, and a long number touches its neighbour."""
    line = line.rstrip()
    cells = [line[k : k + _SEABIRD_WIDTH].lstrip() for k in range(0, len(line), _SEABIRD_WIDTH)]
    touching = len(line) % _SEABIRD_WIDTH == 0 and len(line.split()) < len(cells)
    return " ".join(cells) if touching and not any(" " in cell for cell in cells) else line


def _shape(line: str, separator: str | None) -> str:
    """A letter for each cell: n for a number, m for one that is missing and t for text."""
    cells = split(line, separator)
    return "".join("n" if _NUMBER.fullmatch(cell) else "m" if cell.lower() in _MISSING else "t" for cell in cells)


def _separator(sample: list[str]) -> str | None:
    """The one that finds most numbers. Blanks and commas may also lie within numbers, so the others go first."""

    def score(separator: str | None) -> tuple[int, int]:
        shapes = [shape for line in sample if (shape := _shape(line, separator)).count("n") > 1]
        return len(shapes), sum(shape.count("n") - shape.count("t") for shape in shapes)

    scores = {separator: score(separator) for separator in ("\t", ";", "|", None, ",")}
    most = max(rows for rows, _ in scores.values())
    for separator in ("\t", ";", "|"):
        if most and scores[separator][0] >= 0.6 * most:
            # Tabs may be there only to line the columns up.
            widths = {len(shape) for line in sample if (shape := _shape(line, separator)).count("n") > 1}
            gaps = {len(line.split()) for line in sample if _shape(line, separator).count("n") > 1}
            return None if separator == "\t" and len(widths) > 1 and len(gaps) == 1 else separator
    return None if scores[None] >= scores[","] else ","


def _is_row(shape: str, usual: str) -> bool:
    fits = all(cell != "t" for cell, kind in zip(shape, usual, strict=False) if kind == "n")
    return fits and shape.count("n") > 1 and len(shape) >= len(usual.rstrip("m"))


def _may_be_row(shape: str, usual: str) -> bool:
    """A first row with a slip or a gap in it must not pass for a title."""
    return len(shape) == len(usual) and (shape[usual.index("n")] == "n" or 2 * shape.count("n") > usual.count("n"))


def _belongs(line: str, row: str, separator: str | None, usual: str) -> bool:
    """Whether a line next to the first or last row is a row too. Of two cells, only a number like the row's says so."""
    if _may_be_row(shape := _shape(line, separator), usual):
        return True
    if len(shape) != len(usual) or "n" not in shape or len(cells := split(row, separator)) != len(shape):
        return False
    k = shape.rindex("n")
    try:
        own, beside = _number(split(line, separator)[k], None), _number(cells[k], None)
    except ValueError:
        return False
    return "t" not in shape or abs(own - beside) <= 0.1 * abs(beside)


def _in_body(shape: str, usual: str) -> bool:
    return _is_row(shape, usual) or _may_be_row(shape, usual) or (shape.count("n") > 1 and "t" not in shape)


def _plain(rows: list[str], separator: str | None) -> Real | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(rows, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    return np.where(np.isfinite(values), values, np.nan) if len(values) == len(rows) else None


def _cell_by_cell(header: list[str], separator: str | None, rows: list[str], line_numbers: Index, width: int) -> Table:
    cells = [split(re.sub(r"\s[#!%].*", "", row) if separator is None else row, separator) for row in rows]
    if separator is not None:
        width = max(width, *(len(row) for row in cells if separator != ","), 0)
        width = min(width, MOST_IRREGULAR_CELLS // len(rows))
    for row, number in zip(cells, line_numbers, strict=True):
        if any(row[width:]) or (len(row) < width and separator is None):
            cause = "; a decimal comma needs another separator, such as ;" if separator == "," else ""
            remedy = "; write NaN for a missing value, and keep each cast in a file of its own"
            raise InputError(f"line {number}", f"it has {len(row)} values where most have {width}{cause or remedy}")
        row += [""] * (width - len(row))
    columns = [list(column) for column in zip(*(row[:width] for row in cells), strict=True)]
    file_mark = _decimal_mark([cell for column in columns for cell in column[:2000]])
    values, faults = np.full((len(rows), width), np.nan), {}
    for k, column in enumerate(columns):
        mark = _decimal_mark(column) or file_mark or {";": ",", ",": "."}.get(separator or "")
        for i, cell in enumerate(column):
            if mark is None and "," in cell and "." not in cell and _GROUPED["."].fullmatch(cell):
                doubt = "may have a decimal comma or a comma between thousands; write it with a decimal point only"
                raise InputError(f"line {line_numbers[i]}", f"{cell!r} {doubt}")
            try:
                values[i, k] = _number(cell, mark)
            except ValueError as error:
                if k not in faults:
                    faults[k] = InputError(f"line {line_numbers[i]}", f"{cell[:40]!r} in column {k + 1} {error}")
    return Table(header, separator, np.where(np.isfinite(values), values, np.nan), line_numbers, faults)


def _decimal_mark(cells: list[str]) -> str | None:
    """The mark that some cell uses in a way that no mark between thousands is used, if only one is."""
    seen = {
        mark
        for cell in cells
        if _NUMBER.fullmatch(cell) and (mark := max(".,", key=cell.rfind)) in cell and cell.count(mark) == 1
        if not _GROUPED["," if mark == "." else "."].fullmatch(cell)
    }
    return seen.pop() if len(seen) == 1 else None


def _number(cell: str, mark: str | None) -> float:
    if cell.lower() in _MISSING:
        return np.nan
    if not _NUMBER.fullmatch(cell):
        raise ValueError("is not a number; correct it, or leave the cell empty")
    mark = mark or max(".,", key=cell.rfind)
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(r"[,' ]" if mark == "." else r"[.' ]", "", cell)
    try:
        return float(cell.replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        raise ValueError("is not a number; correct it, or leave the cell empty") from None
