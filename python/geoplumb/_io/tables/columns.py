"""Which column is which: as the user says, as the headers say, or as the values settle it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..._geodesy.errors import InputError
from ..files import Columns
from ..quantities import QUANTITIES, Meaning, Rank, axis_of, meanings, words_of
from .cells import Cells
from .values import parse_numbers

_DROPPED = ("-", "_", "")
_ANGLES = ("latitude", "longitude")


@dataclass(frozen=True)
class Request:
    """The columns that a caller wants; see `load_table`.

    Attributes:
        unspoken: Columns taken only under a name that can mean nothing else.
    """

    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    nullable: tuple[str, ...] = ()
    sigma_of: str | None = None
    unspoken: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """All of them, each once."""
        return tuple(dict.fromkeys((*self.required, *self.optional, *self.unspoken)))


def renamed(headers: list[str] | None, width: int, columns: Columns) -> list[str | None]:
    """The headers after the user's `columns`; None for a column to leave out."""
    if isinstance(columns, str):
        items = [item.strip() for item in columns.split(",")]
        pairs = [item.partition("=") for item in items]
        if len({sign for _, sign, _ in pairs}) > 1:
            raise InputError(
                "--columns either lists all columns (name,latitude,longitude) or pairs some with "
                f"their headers (latitude=PHI), but {columns!r} does both"
            )
        columns = (
            {ours.strip(): theirs.strip() for ours, _, theirs in pairs} if pairs[0][1] else items
        )
    old = headers or [f"column_{position + 1}" for position in range(width)]
    if not isinstance(columns, Mapping):
        if len(columns) != width:
            raise InputError(
                f"--columns names {len(columns)} columns, but there are {width}; write - for one "
                "to leave out, and FILE: before the names if they are for another table"
            )
        return [
            None if new in _DROPPED else _keeping_unit(new, header)
            for new, header in zip(columns, old, strict=True)
        ]
    chosen: dict[int, str] = {}
    for ours, theirs in columns.items():
        position = _position(old, str(theirs))
        if position is None and ours in old:
            position, ours = old.index(ours), str(theirs)
        if position is None:
            raise InputError(
                f"--columns names {theirs!r}, but the columns are {', '.join(old)}; "
                "write FILE: before the names if they are for another table"
            )
        if position in chosen:
            raise InputError(f"--columns gives {old[position]!r} two names")
        chosen[position] = _keeping_unit(ours, old[position])
    taken = {meaning.name for header in chosen.values() for meaning in meanings(header)}

    def displaced(header: str) -> bool:
        return any(m.name in taken and m.rank < Rank.POSSIBLE for m in meanings(header))

    return [
        chosen.get(position, f"{header}_input" if displaced(header) else header)
        for position, header in enumerate(old)
    ]


def _position(headers: list[str], wanted: str) -> int | None:
    """The column with this header, in any case if only one has it; or with this number."""
    if wanted in headers:
        return headers.index(wanted)
    alike = [i for i, header in enumerate(headers) if words_of(header) == words_of(wanted)]
    if len(alike) == 1:
        return alike[0]
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted) <= len(headers) else None


def _keeping_unit(new: str, old: str) -> str:
    """A new header, with the unit of the old one unless it has its own."""
    if any(meaning.unit or meaning.reversed for meaning in meanings(new)):
        return new
    words = words_of(old)
    for start in range(1, len(words)):
        stated = f"{new} [{' '.join(words[start:])}]"
        if any(m.unit or m.reversed for m in meanings(f"{new} {' '.join(words[start:])}")):
            return stated
    return new


def apply_columns(cells: Cells, columns: Columns) -> None:
    """Give `cells` the user's names. Neighbours of one name are joined, as parts of an angle."""
    try:
        headers = renamed(cells.headers, len(cells.columns), columns)
    except InputError as error:
        raise cells.error(str(error)) from None
    kept: list[tuple[str, pl.Series]] = []
    for header, column in zip(headers, cells.columns, strict=True):
        if header and kept and kept[-1][0] == header:
            kept[-1] = (header, _joined(kept[-1][1], column))
        elif header is not None:
            kept.append((header, column))
    cells.headers, cells.columns = [header for header, _ in kept], [column for _, column in kept]


def _joined(left: pl.Series, right: pl.Series) -> pl.Series:
    return left.cast(pl.String) + " " + right.cast(pl.String)


def join_angles(cells: Cells) -> None:
    """Join to an angle the columns after it that hold its minutes, seconds or hemisphere."""
    headers, columns = cells.headers or [], cells.columns
    for position in reversed(range(len(headers) - 1)):
        if not any(axis_of(meaning.name) for meaning in meanings(headers[position])):
            continue
        stem, after = words_of(headers[position])[0], position + 1
        for part in ("m|min|mins|minutes?", "s|sec|secs|seconds?", None):
            if after == len(headers):
                break
            header, column = " ".join(words_of(headers[after])), columns[after]
            if part:
                belongs = len(header) > 1 and bool(re.fullmatch(rf"({stem}\b.* )?({part})", header))
            else:
                belongs = column.dtype == pl.String and _is_hemisphere(header, column)
            if belongs:
                columns[position] = _joined(columns[position], columns.pop(after))
                del headers[after]


def _is_hemisphere(header: str, column: pl.Series) -> bool:
    named = re.search(r"^$|\b(n ?s|e ?w|hem\w*|dir\w*|ref|lat\w*|lon\w*)\b", header)
    return bool(named and 2 * column.str.contains("^[NSEW]$").sum() > len(column))


def match(cells: Cells, request: Request) -> dict[str, tuple[int, Meaning]]:
    """For each column that is wanted and present, its position and what its header says."""
    headers = cells.headers or []
    found: dict[str, tuple[int, Meaning]] = {}
    for name in request.names:
        spelt = [i for i, header in enumerate(headers) if words_of(header) == words_of(name)]
        if spelt and name not in {meaning.name for meaning in meanings(name) if not meaning.unit}:
            found[name] = (spelt[0], Meaning(name, Rank.OWN))
    offers: dict[str, list[tuple[int, Meaning]]] = {}
    for position, header in enumerate(headers):
        if position in (taken for taken, _ in found.values()):
            continue
        for meaning in meanings(header):
            offers.setdefault(meaning.name, []).append((position, meaning))
    if request.sigma_of and "sigma" not in request.names:
        offers.setdefault(f"sigma_{request.sigma_of}", offers.get("sigma", []))
    spoken = {*request.required, *request.optional}
    if request.sigma_of:
        spoken.add(f"sigma_{request.sigma_of}")
    doubted = _set_aside_letters(cells, offers)
    for name in dict.fromkeys((*request.names, *spoken)):
        candidates = [
            (position, meaning)
            for position, meaning in offers.get(name, ())
            if (name in spoken or meaning.rank < Rank.POSSIBLE)
            and position not in (taken for taken, _ in found.values())
        ]
        if name not in found and candidates:
            found[name] = _best(cells, name, candidates)
    return found | _heights_by_letter(cells, doubted, found, request)


def _best(cells: Cells, name: str, candidates: list[tuple[int, Meaning]]) -> tuple[int, Meaning]:
    headers = cells.headers or []

    def order(candidate: tuple[int, Meaning]) -> tuple[Rank, bool]:
        return candidate[1].rank, headers[candidate[0]] != name

    best = min(candidates, key=order)
    equals = [
        position for position, meaning in candidates if order((position, meaning)) == order(best)
    ]
    differing = [i for i in equals if not cells.columns[i].equals(cells.columns[best[0]])]
    if differing and name != "name":
        one, other = headers[best[0]], headers[differing[0]]
        choice = one if one != other else best[0] + 1
        raise cells.error(
            f"it is ambiguous whether column {one!r} or {other!r} is {name}; "
            f"say which, as in --columns '{name}={choice}'"
        )
    return best


def _set_aside_letters(
    cells: Cells, offers: dict[str, list[tuple[int, Meaning]]]
) -> dict[str, tuple[int, Meaning]]:
    """Withdraws the columns h and H from the offers, and N if it stands beside E."""
    headers = cells.headers or []
    letters = {
        headers[position].lstrip()[0]: (position, meaning)
        for position, meaning in offers.get("height", ())
        if words_of(headers[position])[0] == "h" and meaning.rank == Rank.POSSIBLE
    }
    for name in ("height", "ellipsoidal_height"):
        aside = [position for position, _ in letters.values()]
        offers[name] = [offer for offer in offers.get(name, ()) if offer[0] not in aside]
    if "easting" in offers:
        northings = [position for position, _ in offers.get("northing", ())]
        if len(northings) == 1:
            offers["geoid_height"] = [
                offer for offer in offers.get("geoid_height", ()) if offer[0] not in northings
            ]
    return letters


def _heights_by_letter(
    cells: Cells,
    letters: dict[str, tuple[int, Meaning]],
    found: dict[str, tuple[int, Meaning]],
    request: Request,
) -> dict[str, tuple[int, Meaning]]:
    """What h and H are. Today h is ellipsoidal, but older books have it the other way round."""
    both = ("height", "ellipsoidal_height")
    headers = cells.headers or []
    named = {m.name for h in headers for m in meanings(h) if m.rank < Rank.POSSIBLE} | set(found)
    open_ = [name for name in both if name not in named]
    wanted = [name for name in open_ if name in (*request.required, *request.optional)]
    if len(letters) == 2 and len(open_) == 2 and set(both) & set(request.names):
        small, capital = letters["h"], letters["H"]
        for above_sea, ellipsoidal in ((capital, small), (small, capital)):
            if _differ_by_geoid(cells, ellipsoidal[0], above_sea[0]):
                chosen = dict(zip(both, (above_sea, ellipsoidal), strict=True))
                return {name: chosen[name] for name in both if name in request.names}
        raise cells.error(
            "it is ambiguous which of h and H is above the ellipsoid; say so, as in "
            f"--columns 'ellipsoidal_height={headers[small[0]]},height={headers[capital[0]]}'"
        )
    if len(letters) != 1 or not wanted:
        return {}
    ((letter, column),) = letters.items()
    if len(open_) == 1:
        return {wanted[0]: column}
    if letter == "H":
        return {"height": column} if "height" in wanted else {}
    if len(wanted) == 2 and "height" not in request.required:
        header = headers[column[0]]
        raise cells.error(
            f"it is ambiguous whether {header!r} is above sea level or above the ellipsoid; "
            f"say --columns 'height={header}' or --columns 'ellipsoidal_height={header}'"
        )
    return {wanted[0]: column}


def _differ_by_geoid(cells: Cells, upper: int, lower: int) -> bool:
    """Whether one column less another is the table's geoid height, and the reverse is not."""
    for header, column in zip(cells.headers or [], cells.columns, strict=True):
        if any(meaning.name in ("geoid_height", "height_anomaly") for meaning in meanings(header)):
            above, below, geoid = (
                parse_numbers(c, ".,").to_numpy()
                for c in (cells.columns[upper], cells.columns[lower], column)
            )
            fits = np.abs(above - below - geoid) < 0.25 * np.abs(geoid)
            return bool(fits.mean() > 0.5)
    return False


def missing_column(cells: Cells, name: str) -> InputError:
    """The error for a required column that is not there."""
    headers = cells.headers or []
    cure = f"rename one, or name it with --columns {name}=HEADER"
    if name in _ANGLES and any(m.name == "easting" for h in headers for m in meanings(h)):
        cure = (
            "for eastings and northings give their system with --crs, which is EPSG:4326 if x is "
            "longitude and y latitude"
        )
    elif name not in QUANTITIES:
        cure = "add it, or name it with --columns"
    listed = ", ".join(header[:40] for header in headers[:30])
    return cells.error(f"there is no column {name} among {listed}; {cure}")
