"""Telling from its first lines how a table is laid out: separator, header and first row."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ... import _core
from ..quantities import axis_of, is_unit, meanings, names_something

SAMPLE = 400
"""The records that are looked at."""

ROW, COMMENT, UNCLOSED = range(3)

_SEPARATORS = ("\t", ";", ",", "|", " ", "  ")
_NUMBER = re.compile(r"[NSEW]?[-+−–]?[.,]?\d[\d.,:°º'’′\"”″ \xa0−–+-]*([EeDd][-+]?\d+)?[NSEW]?")
_RULE = re.compile(r"[-=_:+ ]*")


class Record(NamedTuple):
    """A line that is not blank, in cells."""

    line: int
    kind: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """Where a table's cells are.

    Attributes:
        separator: A character; one blank for any run of them, two for a run of two or more.
        headers: A header for each column, or None if there is no such row.
        first_line: The first line that may hold data.
        rows: The data rows of the sample.
    """

    separator: str
    headers: list[str] | None
    first_line: int
    rows: list[Record]

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.headers) if self.headers else _usual_width(self.rows)


def looks_numeric(cell: str) -> bool:
    """Whether a cell is a number or an angle, in any of the usual spellings."""
    return _NUMBER.fullmatch(cell) is not None


def layout_of_text(sample: str) -> Layout:
    """The layout, among those of all separators, that makes the most sense of `sample`."""
    present = [separator for separator in _SEPARATORS if separator in sample or separator == " "]
    layouts = [
        layout_of([Record(*r) for r in _core.first_records(sample, separator, SAMPLE)], separator)
        for separator in present
    ]
    return max(layouts, key=_merit)


def _merit(layout: Layout) -> tuple[bool, int, float, float]:
    rows, width = layout.rows[:50], layout.width
    even = sum(_filled(row.cells) <= width <= len(row.cells) for row in rows) / max(len(rows), 1)
    # A cell with blanks in it may be an angle, but is more likely several cells.
    numeric = [looks_numeric(c) / (1 + (" " in c)) for row in rows for c in row.cells if c]
    share = sum(numeric) / max(len(numeric), 1)
    known = _known(layout.headers or [])
    # Where a header stands clear between marks, neither bad rows nor the values matter.
    if known >= 2 and layout.separator.strip(" ") and (even == 1 or layout.separator != "\t"):
        return True, known, 2, even
    return width > 1 and even >= 0.5, known, round(even, 2), share


def _known(cells: list[str]) -> int:
    return sum(names_something(cell) for cell in set(cells))


def _numbers(cells: list[str]) -> int:
    return sum(map(looks_numeric, cells))


def _filled(cells: list[str]) -> int:
    """The number of cells up to the last that holds something."""
    return max((position + 1 for position, cell in enumerate(cells) if cell), default=0)


def _usual_width(rows: list[Record]) -> int:
    """The commonest number of cells, the greatest of equals, less columns that are all empty."""
    counts = Counter(len(row.cells) for row in rows)
    width = max(counts, key=lambda count: (counts[count], count), default=0)
    return max((_filled(row.cells) for row in rows if len(row.cells) == width), default=0)


def layout_of(records: list[Record], separator: str) -> Layout:
    """The layout of the first records of a table."""
    rows = [record for record in records if record.kind != COMMENT]
    width = _usual_width([row for row in rows if _numbers(row.cells)] or rows)
    header = _find_header(records, width, separator)
    if header is None:
        # A first row that is bad must not pass for a title.
        begun = (r for r in rows if _is_data(r.cells, width) or re.match(r"-?\d+\.\d", r.cells[0]))
        start = next((row.line for row in begun), 1)
        return Layout(separator, None, start, [row for row in rows if row.line >= start])
    headers, start = header.cells, header.line + 1
    rows = [row for row in rows if row.line > header.line]
    while rows and _annotates(rows[0].cells):
        headers = _with_units(headers, rows[0].cells)
        start, rows = rows[0].line + 1, rows[1:]
    if separator == " ":
        headers = _with_split_angles(headers, width, rows)
    # Columns beyond the last header count only if the header's row has room for them.
    used = max([_filled(headers), *(_filled(row.cells) for row in rows)])
    return Layout(separator, headers[:used], start, rows)


def _is_data(cells: list[str], width: int) -> bool:
    numbers, filled = _numbers(cells), sum(map(bool, cells))
    return (numbers >= 1 and filled >= width) or (numbers >= 2 and 2 * numbers > filled)


def _find_header(records: list[Record], width: int, separator: str) -> Record | None:
    """The row with most of the names that we know; else the one that stands on the data."""
    candidates, data = [], 0
    for record in records:
        if record.kind == COMMENT or not _is_data(record.cells, width):
            candidates.append(record._replace(cells=_header_cells(record, separator)))
        elif _known(record.cells) > max(_numbers(record.cells), 1) and not data:
            candidates.append(record)
        elif (data := data + 1) > 20:
            break

    def fits(record: Record) -> bool:
        return _filled(record.cells) <= width <= len(record.cells)

    start = next((r.line for r in records if r.kind != COMMENT and _is_data(r.cells, width)), None)
    above = [r for r in candidates if start is None or r.line <= start]
    named = [r for r in candidates if _known(r.cells) >= 2 and r.kind != COMMENT]
    odd = [r for r in above if r.kind != COMMENT and fits(r) and not _annotates(r.cells)]
    # A comment, or a title in words, can have our names in it too.
    commented = [r for r in above if r.kind == COMMENT and fits(r) and _known(r.cells) >= 2]
    if named and (not odd or any(map(fits, named)) or separator != " "):
        return max(named, key=lambda r: (fits(r), _known(r.cells)))
    if odd:
        return odd[-1] if start else odd[0]
    return commented[-1] if commented else None


def _header_cells(record: Record, separator: str) -> list[str]:
    """The cells of a record as headers: without a comment's mark, and with their units."""
    cells = list(record.cells)
    if record.kind == COMMENT:
        cells[0] = cells[0].lstrip("#%!/ ")
    if separator.strip(" "):
        return cells
    headers: list[str] = []
    for cell in filter(None, cells):
        unclosed = headers and re.search(r"[(\[][^)\]]*$", headers[-1])
        if headers and (cell[0] in "([" or unclosed):
            headers[-1] += f" {cell}"
        else:
            headers.append(cell)
    return headers


def _annotates(cells: list[str]) -> bool:
    """Whether a row under the header holds units, or rules it off."""
    said = [cell for cell in cells if not _RULE.fullmatch(cell)]
    units = sum(is_unit(cell) or cell[0] in "([" for cell in said)
    return not _numbers(said) and (units == len(said) or units > len(said) / 2)


def _with_units(headers: list[str], units: list[str]) -> list[str]:
    # Between blanks, the empty cell under a column of names leaves no trace.
    missing = len(headers) - len(units)
    if missing == 1 and any(meaning.name == "name" for meaning in meanings(headers[0])):
        units = ["", *units]
    units = units + [""] * len(headers)
    return [
        f"{header} [{unit.strip('()[]')}]" if not _RULE.fullmatch(unit.strip("()[]")) else header
        for header, unit in zip(headers, units, strict=False)
    ]


def _with_split_angles(headers: list[str], width: int, rows: list[Record]) -> list[str]:
    """Repeats the headers of angles that blanks have split into their parts."""
    angles = [header for header in headers if any(axis_of(m.name) for m in meanings(header))]
    letters = bool(rows) and sum(cell in ("N", "S", "E", "W") for cell in rows[0].cells) >= 2
    parts = {2 * letters: [], 4 + 2 * letters: [" min", " sec"]}.get(width - len(headers))
    if len(angles) != 2 or parts is None:
        return headers
    parts = ["", *parts, *[" hemisphere"] * letters]
    return [header + part for header in headers for part in (parts if header in angles else [""])]
