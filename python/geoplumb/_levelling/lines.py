"""Reading levelling lines: bench marks in the order in which they were levelled."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from .._geodesy.arrays import BoolArray, FloatArray, IntArray, floats
from .._geodesy.columns import column_or, listed
from .._geodesy.errors import InputError
from .._io import TableSource, load_table
from .gravity import GRAVITY_COLUMNS, OBSERVED, load_marks, refuse

_OF_SECTION = ("height_difference", "sigma_height_difference", "length_km")
_NUMBERS = ("height", "sigma_height", *_OF_SECTION, *GRAVITY_COLUMNS)

_SAME_PLACE = 1e-4
"""How far, in degrees, two listings of one mark may differ: about ten metres."""


@dataclass(frozen=True, eq=False)
class Lines:
    """Marks of one or more lines.

    Attributes:
        table: A row for each visit to a mark.
        starts: The first row of each line.
        height: The existing heights, or with `raw` the sums of the levelled differences.
        raw: Whether the table gives differences.
        revisit: A number shared by the visits of one line to one mark; -1 for a single visit.
        loops: The first and the last row of each stretch that returns to a mark.
    """

    table: pl.DataFrame
    starts: IntArray
    height: FloatArray
    raw: bool
    revisit: IntArray
    loops: tuple[IntArray, IntArray]

    def start_of(self, rows: IntArray) -> IntArray:
        """The first row of the line of each of `rows`."""
        return self.starts[np.searchsorted(self.starts, rows, side="right") - 1]


def load_sections(source: TableSource) -> pl.DataFrame:
    """A table of `from`, `to` and `height_difference`, with any sigmas and lengths."""
    table = load_table(
        source,
        "the observations",
        required=("from", "to", "height_difference"),
        optional=_OF_SECTION[1:],
        nullable=_OF_SECTION[1:],
        sigma_of="height_difference",
    )
    if len(circular := table["from"].filter(table["from"] == table["to"])):
        raise InputError(
            f"a section runs from the mark {listed(circular)} to itself; check its ends"
        )
    return table


def _chained(sections: pl.DataFrame, marks: pl.DataFrame) -> pl.DataFrame:
    """Sections as rows of marks. Without a column `line`, each break begins a new line."""
    breaks = pl.col("from").ne_missing(pl.col("to").shift())
    if "line" not in sections.columns:
        sections = sections.with_columns(line=breaks.cum_sum().cast(pl.Int64))
    begins = pl.col("line").ne_missing(pl.col("line").shift())
    if len(gaps := sections.filter(breaks & ~begins)["from"]):
        raise InputError(
            f"the section from {listed(gaps)} does not begin where the one before it ends; "
            "list each line's sections in order"
        )
    numbered = sections.with_row_index("order")
    firsts = numbered.filter(begins).select("order", "line", name="from")
    others = numbered.select("order", "line", *(x for x in _OF_SECTION if x in sections), name="to")
    visits = pl.concat([firsts, others], how="diagonal").sort("order", maintain_order=True)
    refuse(
        visits,
        ~visits["name"].is_in(marks["name"].implode()).to_numpy(),
        "the marks do not list {}; add each with its coordinates",
    )
    facts = marks.drop("line", *_OF_SECTION, strict=False)
    return visits.drop("order").join(facts, on="name", how="left", maintain_order="left")


def _beginnings(table: pl.DataFrame) -> BoolArray:
    """Which rows begin a line."""
    if "line" not in table.columns:
        return np.asarray(np.arange(table.height) == 0)
    line = table["line"]
    refuse(table, line.is_null().to_numpy(), "the mark {} is on no line; fill in the column line")
    begins = line.ne_missing(line.shift())
    names = line.filter(begins)
    if len(split := names.filter(names.is_duplicated())):
        raise InputError(f"the rows of line {listed(split)} are not together; sort them by line")
    return begins.to_numpy()


def _repeats(table: pl.DataFrame, starts: IntArray) -> pl.DataFrame:
    """The `row` and `line` of each visit to a mark that is listed more than once, and its `mark`.

    Marks without names are known by their coordinates. Sorting hashes finds the few candidates
    much faster than grouping all the names would.
    """
    key = pl.col("name") if "name" in table.columns else pl.struct("latitude", "longitude")
    hashes = table.select(key.hash()).to_series()
    ordered = np.sort(hashes.to_numpy())
    repeated = pl.Series(ordered[1:][ordered[1:] == ordered[:-1]])
    rows = hashes.is_in(repeated.implode()).arg_true().cast(pl.Int64)
    line = pl.Series(np.searchsorted(starts, rows.to_numpy(), side="right"))
    visits = table[rows].select(key.alias("key"), row=rows, line=line)
    return visits.select("row", "line", mark=pl.col("row").first().over("key"))


def _identify(table: pl.DataFrame, starts: IntArray) -> tuple[IntArray, tuple[IntArray, IntArray]]:
    """Check the marks that are listed more than once, and find the revisits and the loops."""
    repeats = _repeats(table, starts)
    row, mark = repeats["row"].to_numpy(), repeats["mark"].to_numpy()
    north, east = (
        floats(table[x])[row] - floats(table[x])[mark] for x in ("latitude", "longitude")
    )
    refuse(
        table[row],
        np.hypot(north, (east + 180) % 360 - 180) > _SAME_PLACE,
        "the mark {} is listed with different coordinates; correct them, or rename one mark",
    )
    within = repeats.filter(pl.len().over("line", "mark") > 1).select(
        "row",
        first=pl.col("row").first().over("line", "mark"),
        previous=pl.col("row").shift().over("line", "mark"),
    )
    revisit = np.full(table.height, -1, dtype=np.int64)
    revisit[within["row"].to_numpy()] = within["first"].to_numpy()
    begin, end = (within.drop_nulls()[x].to_numpy() for x in ("previous", "row"))
    refuse(
        table[end],
        end == begin + 1,
        "a section runs from the mark {} to itself; remove the repeated row, or begin a new line "
        "there in a column line",
    )
    return revisit, (begin, end)


def _heights(table: pl.DataFrame, begins: BoolArray, raw: bool) -> FloatArray:
    height = column_or(table, "height")
    if not raw:
        refuse(table, np.isnan(height), "the mark {} needs a height, or a height_difference")
        return height
    rise = floats(table["height_difference"])
    refuse(table, begins & np.isnan(height), "the mark {} begins a line, so it needs a height")
    refuse(table, ~begins & np.isnan(rise), "the mark {} needs a height_difference")
    refuse(
        table,
        begins & (np.abs(rise) > 0),
        "the mark {} begins a line but has a height_difference; each row takes the difference "
        "from the row before it",
    )
    total = np.where(begins, 0, rise).cumsum()
    return np.asarray(total + (height - total)[begins][begins.cumsum() - 1])


def load_lines(source: TableSource, marks: TableSource | None) -> Lines:
    """Lines from a table of marks in order, or from one of sections and one of `marks`."""
    if marks is not None:
        places = load_marks(marks, ("name", "latitude", "longitude"))
        table = _chained(load_sections(source), places)
    else:
        table = load_table(
            source,
            "the levelling line",
            required=("latitude", "longitude"),
            optional=("name", *_NUMBERS),
            nullable=_NUMBERS,
        )
        if {"sigma", "height_difference"} <= set(table.columns):
            if observed := next((name for name in OBSERVED if name in table.columns), None):
                raise InputError(
                    "the line's column sigma is ambiguous; name it sigma_height_difference or "
                    f"sigma_{observed}"
                )
            table = table.with_columns(sigma_height_difference=pl.col("sigma")).drop("sigma")
    if "name" in table.columns and (unnamed := table["name"].is_null()).any():
        refuse(table.drop("name"), unnamed.to_numpy(), "the mark {} has no name; give it one")
    if "length_km" in table.columns:
        refuse(table, floats(table["length_km"]) < 0, "the section to {} has a negative length_km")
    begins, raw = _beginnings(table), "height_difference" in table.columns
    starts = np.flatnonzero(begins)
    return Lines(table, starts, _heights(table, begins, raw), raw, *_identify(table, starts))
