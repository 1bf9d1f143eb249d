"""Naming the columns of a file without a header, as far as its values settle them."""

import polars as pl

from ..._geodesy.errors import InputError, warn
from .cells import Cells
from .columns import Request
from .values import parse_angles, parse_numbers

_NOT_VALUES = ("name", "latitude", "longitude", "height", "ellipsoidal_height")
_VALUES = (("free_air_anomaly",), ("geoid_height",), ("height_anomaly",), ("xi", "eta"))
_GRAVITY = ((9.7, 9.9), (970, 990), (970_000, 990_000))


def guess_headers(cells: Cells, request: Request) -> list[str]:
    """Headers for `[name] position [value]`, or for GRAVSOFT's `id lat lon height value...`."""
    columns = cells.columns
    if "latitude" not in request.names:
        raise _unsettled(cells, "its columns are unknown", ",".join(request.required))
    named = len(columns) > 2 and _holds_names(columns, cells.separator)
    start = int(named)
    rest = columns[start + 2 :]
    if len(columns) < 2 or (len(rest) > 1 and not named):
        raise _unsettled(cells, "its columns are unknown")
    gravsoft = named and bool(rest) and cells.separator == " " and _whole(columns[0])
    if named and _whole(columns[1]) and _whole(columns[2]) and rest:
        raise _unsettled(cells, "its angles may be split over several columns")
    headers = ["name"] * named + _position(cells, columns[start : start + 2], gravsoft)
    wanted = [name for name in request.required if name not in _NOT_VALUES and "sigma" not in name]
    if len(rest) == 1 and (wanted or not named):
        return headers + _values(cells, rest, wanted, request, heights=not named)
    if not rest:
        return headers
    if len(rest) == 1:
        return [*headers, "h"]
    if not gravsoft:
        raise _unsettled(cells, "its columns are unknown")
    return [*headers, "height", *_values(cells, rest[1:], wanted, request, heights=False)]


def _unsettled(cells: Cells, why: str, example: str | None = None) -> InputError:
    example = example or ",".join(
        ["latitude", "longitude", "height", *"-" * 30][: len(cells.columns)]
    )
    return cells.error(
        f"there is no header, and {why}; name its {len(cells.columns)} columns in order, "
        f"as in --columns {example}"
    )


def _share(holds: pl.Series) -> float:
    return float(holds.sum()) / len(holds)


def _whole(column: pl.Series) -> bool:
    return _share(column.str.contains(r"^[-+]?\d+$")) > 0.9


def _holds_names(columns: list[pl.Series], separator: str) -> bool:
    """Whether the first column is text, or whole numbers that cannot be a lattice's."""
    first = columns[0]
    if _whole(first):
        listed = separator == " " and len(columns) > 3
        return listed or (first.n_unique() == len(first) and not _whole(columns[1]))
    angles = (parse_angles(first.head(1000), name, 1, False) for name in ("latitude", "longitude"))
    return all(_share(values.abs() <= 360) < 0.5 for values in angles)


def _position(cells: Cells, pair: list[pl.Series], gravsoft: bool) -> list[str]:
    latitudes = [parse_angles(column, "latitude", 1, False).abs() for column in pair]
    longitudes = [parse_angles(column, "longitude", 1, False).abs() for column in pair]
    # One stray value is a bad row, and no evidence.
    fits = [
        _share(latitude <= 90) > 0.98 - 1 / len(latitude) * (len(latitude) > 10)
        and _share(longitude <= 360) > 0.5
        for latitude, longitude in zip(latitudes, reversed(longitudes), strict=True)
    ]
    if all(fits) and gravsoft:
        warn(
            f"{cells.label} has no header and was read as a GRAVSOFT list, latitude first; "
            "--columns confirms or changes that"
        )
    elif all(fits):
        raise _unsettled(cells, "it is ambiguous which column is latitude")
    elif not any(fits):
        raise _unsettled(cells, "no two columns are plainly latitude and longitude")
    return ["latitude", "longitude"] if fits[0] else ["longitude", "latitude"]


def _values(
    cells: Cells, columns: list[pl.Series], wanted: list[str], request: Request, heights: bool
) -> list[str]:
    """Names for the columns of observations: those that the caller cannot do without."""
    spoken = (*request.required, *request.optional)
    if len(columns) == 1 and "gravity" in request.names:
        values = parse_numbers(columns[0], ".")
        if any(_share(values.is_between(*limits)) > 0.9 for limits in _GRAVITY[2 * heights :]):
            return ["gravity"]
    offered = [list(names) for names in _VALUES if set(names) <= set(spoken)]
    for names in [wanted] if wanted else offered:
        if len(names) == len(columns):
            return names
    if wanted or offered:
        example = ",".join(["name", "latitude", "longitude", "height", *(wanted or offered[0])])
        raise _unsettled(cells, "it is ambiguous what its last columns hold", example)
    if heights and {"height", "ellipsoidal_height"} & set(spoken):
        return ["h"]
    return ["value", *(f"value_{n + 1}" for n in range(1, len(columns)))]
