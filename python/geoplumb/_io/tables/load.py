"""From any source to a table with our names, our units and no value that cannot be."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from ..._geodesy.errors import InputError, warn
from ..._geodesy.results import with_settings
from ..files import Columns, File, Reading, opened
from ..quantities import (
    QUANTITIES,
    UNITS,
    Meaning,
    Quantity,
    axis_of,
    is_identifier,
    quantity_of,
    words_of,
)
from . import values as parse
from .cells import Cells, Fault, read_cells
from .columns import Request, apply_columns, join_angles, match, missing_column
from .headerless import guess_headers

TableSource: TypeAlias = Any
"""A path, a polars or pandas frame, or a dict of arrays."""

POSITION = ("latitude", "longitude")
_PLANE = ("easting", "northing")
_OBSERVED = [
    name
    for name in QUANTITIES
    if name not in (*_PLANE, "distance", "gravity_disturbance", "geoid_height_difference")
]
EVERYTHING = (*_OBSERVED, *(f"sigma_{name}" for name in _OBSERVED if QUANTITIES[name].unit))
"""The columns that are recognised where nothing says which are wanted."""

_GRAVITY_UNITS = ("mgal", "gal", "ms2", "ums2", "ugal")
_NO_DATA = (-9999.0, -99999.0, 99999.0)


def load_table(
    source: TableSource,
    what: str,
    *,
    required: Collection[str] = (),
    optional: Collection[str] = (),
    nullable: Collection[str] = (),
    sigma_of: str | None = None,
) -> pl.DataFrame:
    """`source` with the columns asked for under our names, in our units, and checked.

    They are Float64, or text for `name`, `from` and `to`; other columns keep their headers.

    Args:
        source: A path, a frame or a dict of arrays.
        what: Words for the table in messages, if it is not a file.
        required: Columns that must be there.
        optional: Columns that may be. One without any value counts as absent unless nullable.
        nullable: Columns in which a cell may be empty or NaN, and is then null.
        sigma_of: The column to which a bare `sigma` belongs.
    """
    request = Request(tuple(required), tuple(optional), tuple(nullable), sigma_of)
    return checked_table(*opened(source), what, request)[0]


def read_table(
    source: TableSource,
    *,
    columns: Columns | None = None,
    west_positive: bool = False,
    crs: str | int | None = None,
    skip_bad_rows: bool = False,
) -> pl.DataFrame:
    """Read a table as people save it, and give its columns geoplumb's names and units.

    Every function takes a path directly. Call this first to look at a table, or to use an option.

    Args:
        source: A CSV, TSV or blank-separated text file, a GRAVSOFT point list, an EPB gravity
            file, Parquet or a workbook, also compressed; a polars or pandas frame; or a dict.
        columns: A name for each column in order, with "-" for one to leave out; or a dict from
            our names to headers or to column numbers from 1. A name may state a unit: "height[ft]".
        west_positive: Longitudes without a hemisphere's letter count westward.
        crs: The system of the columns `easting` and `northing` (or `x` and `y`), as pyproj takes
            it. Latitude and longitude on WGS84 are added.
        skip_bad_rows: Leave out rows that cannot be read, with a warning that counts them.

    Returns:
        The rows in order. Columns that are recognised are in degrees, metres, mGal and
        arcseconds, and names are text. Any but `latitude` and `longitude` may have nulls.

    Raises:
        InputError: A row is bad, or the file is ambiguous. The message gives the line or the cure.

    Examples:
        >>> table = read_table({"Lat": ["45°30'S"], "Long": ["66.6W"], "Elev (ft)": [100]})
        >>> table.row(0, named=True)
        {'latitude': -45.5, 'longitude': -66.6, 'height': 30.48}
    """
    reading = Reading(columns, west_positive, crs, skip_bad_rows)
    nullable = tuple(name for name in EVERYTHING if name not in POSITION)
    request = Request(nullable=nullable, unspoken=EVERYTHING)
    return checked_table(*opened(source, reading), "the table", request)[0]


def checked_table(
    source: Any, reading: Reading, what: str, request: Request
) -> tuple[pl.DataFrame, Mapping[str, Any]]:
    """The table that `request` asks for, and what a file of ours says about itself."""
    cells = read_cells(source, what, reading)
    if reading.columns is not None:
        apply_columns(cells, reading.columns)
    elif cells.headers is None:
        cells.headers = guess_headers(cells, request)
    join_angles(cells)
    found = match(cells, request)
    plane = match(cells, Request(optional=_PLANE)) if reading.crs is not None else {}
    if len(plane) == 2 and set(POSITION) & set(request.names) and not set(POSITION) <= set(found):
        _add_position(cells, plane, reading.crs)
        reading, found = replace(reading, west_positive=False), match(cells, request)
    for name in request.required:
        if name not in found:
            raise missing_column(cells, name)

    numeric = {name: cells.columns[at] for name, (at, _) in found.items() if not _is_text(name)}
    marks = parse.decimal_marks(
        (column for name, column in numeric.items() if not axis_of(name)),
        (column for name, column in numeric.items() if axis_of(name)),
        cells.separator,
    )
    checker = _Checker(cells, found, request, reading, marks, isinstance(source, File))
    ours = {position: checker.column(name) for name, (position, _) in found.items()}
    table = _without_bad_rows(cells, _assembled(cells, ours, marks), reading.skip_bad_rows)
    if used := cells.recorded.get("settings"):
        with_settings(table, used)
    return table, cells.recorded


def _is_text(name: str) -> bool:
    return name in QUANTITIES and not QUANTITIES[name].unit


class _Checker:
    """Reads the columns that were asked for, and adds to the table's faults."""

    def __init__(
        self,
        cells: Cells,
        found: dict[str, tuple[int, Meaning]],
        request: Request,
        reading: Reading,
        marks: str,
        from_file: bool,
    ) -> None:
        self.cells, self.found, self.request = cells, found, request
        self.west_positive, self.marks, self.from_file = reading.west_positive, marks, from_file

    def column(self, name: str) -> pl.Series | None:
        """The column in our unit; None if it is optional and wholly empty."""
        position, meaning = self.found[name]
        raw = self.cells.columns[position]
        if raw.dtype in (pl.Categorical, pl.Enum, pl.Null):
            raw = raw.cast(pl.String)
        dated = _is_text(name) and raw.dtype.is_temporal()
        if not (raw.dtype == pl.String or raw.dtype.is_numeric() or dated):
            kind = "text" if _is_text(name) else "numbers"
            raise self.cells.error(f"column {name} holds {raw.dtype}, and not {kind}")
        if _is_text(name):
            names = parse.as_text(raw)
            if name in self.request.required and name not in self.request.nullable:
                self.cells.faults.append(Fault(names.is_null(), lambda _: f"{name} is empty"))
            return names.alias(name)
        if axis := axis_of(name):
            west = axis == "longitude" and self.west_positive
            sign = -1 if meaning.reversed or west else 1
            values = parse.parse_angles(raw, axis, sign, meaning.unit == "dms")
        else:
            values = parse.parse_numbers(raw, self.marks)
        if (factor := self._factor(name, values)) != 1:
            values = values * factor
        return self._checked(name, raw, values.alias(name))

    def _factor(self, name: str, values: pl.Series) -> float:
        position, meaning = self.found[name]
        header = (self.cells.headers or [])[position]
        quantity, owner = quantity_of(name), name.removeprefix("sigma_")
        units = UNITS.get(quantity.unit, {}) if quantity else {}
        if meaning.unit and meaning.unit not in units:
            if name == "sigma" and (known := [u for u in UNITS.values() if meaning.unit in u]):
                return known[0][meaning.unit]
            raise self.cells.error(
                f"the header {header!r} does not give a known unit of {name}; state one, as in "
                f"--columns '{name}[{quantity.unit if quantity else 'm'}]={header}'"
            )
        if meaning.unit:
            return units[meaning.unit]
        if name == "gravity":
            return self._gravity_factor(header, values)
        if owner != name and owner in self.found and units:
            numbers = parse.parse_numbers(self.cells.columns[self.found[owner][0]], self.marks)
            factor = self._factor(owner, numbers)
            if factor != 1 and units is UNITS["mGal"]:
                raise self.cells.error(
                    f"{owner} is not in mGal, so the unit of {header!r} is ambiguous; "
                    f"state it, as in --columns '{name}[mGal]={header}'"
                )
            return factor
        if name in ("free_air_anomaly", "bouguer_anomaly") and self.from_file and len(values) >= 10:
            low, high = _extremes(values)
            if low < high and max(-low, high) < 0.3:
                warn(
                    f"{self.cells.label}: {header} never exceeds {max(-low, high):.2g} and was "
                    f"taken as mGal; --columns '{name}[Gal]={header}' or [m/s2] says otherwise"
                )
        return 1

    def _gravity_factor(self, header: str, values: pl.Series) -> float:
        """Gravity on the Earth varies so little that its size tells its unit."""
        middle, quantity = values.head(10_000).fill_nan(None).median(), QUANTITIES["gravity"]
        if not isinstance(middle, float):
            return 1
        for unit in _GRAVITY_UNITS:
            if quantity.low <= middle * UNITS["mGal"][unit] <= quantity.high:
                return UNITS["mGal"][unit]
        raise self.cells.error(
            f"{header} is about {middle:.6g}, which is not observed gravity in mGal, Gal or m/s²; "
            f"if it is an anomaly, say --columns 'free_air_anomaly={header}'"
        )

    def _checked(self, name: str, raw: pl.Series, values: pl.Series) -> pl.Series | None:
        quantity = quantity_of(name) or Quantity("")
        if name == "longitude" and self.from_file:
            quantity = replace(quantity, high=360)
        markers = _NO_DATA if name in ("height", "ellipsoidal_height") else ()
        # The extremes show quickly that all is well, as it mostly is. A NaN fails each comparison.
        low, high = values.min(), values.nan_max()
        if isinstance(low, float) and isinstance(high, float) and not values.has_nulls():
            within = quantity.low <= low and high <= quantity.high and np.isfinite(high - low)
            if within and not any(low <= marker <= high for marker in markers):
                return values
        missing = parse.is_missing(raw)
        nullable = name in self.request.nullable
        if missing.all() and not nullable and name not in (*self.request.required, *POSITION):
            return None
        sound = values.is_finite() & values.is_between(quantity.low, quantity.high)
        sound = (sound & ~values.is_in(list(markers))).fill_null(False)

        def reason(row: int) -> str:
            if missing[row]:
                return f"{name} is {'empty' if raw[row] in (None, '') else raw[row]}"
            return _why(name, quantity, raw[row], values[row], self.found[name][1])

        self.cells.faults.append(Fault(~(sound | missing) if nullable else ~sound, reason))
        return values.fill_nan(None)


def _extremes(values: pl.Series) -> tuple[float, float]:
    low, high = values.min(), values.max()
    return (low, high) if isinstance(low, float) and isinstance(high, float) else (0, 0)


def _why(name: str, quantity: Quantity, cell: Any, value: float | None, meaning: Meaning) -> str:
    """What is wrong with a cell that is not empty."""
    shown = str(cell)[:40]
    if value is None and meaning.unit == "dms":
        return f"{name} {shown!r} does not have its degrees, minutes and seconds set apart"
    if value is None and parse.is_doubtful(cell):
        return f"{name} {shown!r} is ambiguous; write numbers without a mark between thousands"
    if value is None:
        return f"{name} {shown!r} is not {'an angle' if axis_of(name) else 'a number'}"
    if not np.isfinite(value):
        return f"{name} is {shown}, which is not finite"
    if value in _NO_DATA:
        return f"{name} is {shown}, which marks a missing value"
    if quantity.low == 0:
        return f"{name} is {shown}, but cannot be negative"
    cause = f"{name} is {shown}, outside {quantity.low:g} to {quantity.high:g} {quantity.unit}"
    if axis_of(name):
        return f"{cause}s" + "; are latitude and longitude swapped?" * (name == "latitude")
    return f"{cause}; if it is in another unit, put that in its header"


def _add_position(cells: Cells, plane: dict[str, tuple[int, Meaning]], crs: Any) -> None:
    """Adds latitude and longitude from eastings and northings."""
    from ..projection import to_geographic, unit_of

    raw = [cells.columns[plane[name][0]] for name in _PLANE]
    marks = parse.decimal_marks(raw, (), cells.separator)
    coordinates = []
    for name, column in zip(_PLANE, raw, strict=True):
        # A header that says feet may well mean the system's own kind of foot.
        scale = UNITS["m"].get(plane[name][1].unit, unit_of(crs)) / unit_of(crs)
        values = parse.parse_numbers(column, marks).to_numpy()
        coordinates.append(values * (scale if abs(scale - 1) > 1e-4 else 1))
    longitude, latitude = to_geographic(crs).transform(*coordinates)
    cells.faults.append(
        Fault(
            pl.Series(~(np.isfinite(longitude) & (np.abs(latitude) <= 90))),
            lambda row: f"easting {raw[0][row]} and northing {raw[1][row]} are no place in {crs}",
        )
    )
    cells.headers = [*(cells.headers or []), *POSITION]
    cells.columns += [pl.Series(latitude), pl.Series(longitude)]


def _assembled(cells: Cells, ours: Mapping[int, pl.Series | None], marks: str) -> pl.DataFrame:
    """The columns asked for and the others, in their order, each under a name of its own."""
    taken = {column.name for column in ours.values() if column is not None}
    columns = []
    for position, (header, column) in enumerate(
        zip(cells.headers or [], cells.columns, strict=True)
    ):
        if position in ours:
            columns.append(ours[position])
            continue
        if not header and column.null_count() == len(column):
            continue
        # Our own name in another case is still our name.
        own = "_".join(words_of(header))
        name = own if own in EVERYTHING and own not in (cells.headers or []) else header
        if not cells.typed and not is_identifier(header):
            column = parse.inferred(column, marks)
        name = name or f"column_{position + 1}"
        while name in taken:
            name += "_input"
        taken.add(name)
        columns.append(column.alias(name))
    return pl.DataFrame([column for column in columns if column is not None])


def _without_bad_rows(cells: Cells, table: pl.DataFrame, skip: bool) -> pl.DataFrame:
    faults = [fault for fault in cells.faults if fault.rows.any()]
    if not faults:
        return table
    bad = pl.select(pl.any_horizontal(pl.lit(fault.rows) for fault in faults)).to_series()
    rows = bad.arg_true()
    cause = next(fault.reason(rows[0]) for fault in faults if fault.rows[rows[0]])
    first = f"{cells.place(rows[0])}: {cause}"
    if len(rows) == len(bad):
        raise InputError(f"{cells.label}, {first}" + " (and no row is sound)" * (len(bad) > 1))
    if not skip:
        count = f"{len(rows):,} rows are" if len(rows) > 1 else "1 row is"
        raise InputError(f"{cells.label}, {first} ({count} bad; --skip-bad-rows leaves such out)")
    warn(f"{cells.label}: skipped {len(rows):,} of {len(bad):,} rows as bad; the first is {first}")
    return table.filter(~bad)
