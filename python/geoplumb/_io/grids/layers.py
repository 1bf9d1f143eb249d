"""What a grid's layers hold: their names, their units, and the attributes that follow from them."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core import __version__
from ..._geodesy.arrays import FloatArray
from ..._geodesy.errors import InputError
from ..._geodesy.grid import Grid
from ..files import Columns
from ..quantities import QUANTITIES, UNITS, Rank, meanings, quantity_of, words_of
from ..tables.columns import renamed
from .raster import Layers, Raster

SURFACES = {"geoid_height": "geoid", "height_anomaly": "quasigeoid"}

_HIGHEST_GROUND = 9000
_ANY_LAYER = ("z", "h", "n", "g", "x", "y", "e")


def unit_of_layer(name: str) -> str | None:
    """The unit of one of our layers, as CF spells it; None if its name does not tell."""
    quantity, words = quantity_of(name), set(name.split("_"))
    if quantity and quantity.unit in UNITS:
        return quantity.unit
    if name.endswith(("_mm", "_km")):
        return name[-2:]
    if words & {"xi", "eta"}:
        return "arcsec"
    return "1" if name == "coverage" else "m" if "geoid" in words else None


def described(grid: Grid) -> dict[str, Any]:
    """The attributes to write: the grid's own as text or numbers, its surface and our version."""
    attributes = {
        key: value
        if isinstance(value, str | float) or type(value) is int
        else json.dumps(value, default=str)
        for key, value in grid.attributes.items()
        if value is not None and key != "surface"
    }
    if grid.name in SURFACES:
        attributes["surface"] = SURFACES[grid.name]
    return attributes | {"geoplumb_version": __version__}


def identified(raster: Raster, wanted: Sequence[str], columns: Columns | None) -> Raster:
    """`raster` with layers under our names and in our units, and the one `wanted` first."""

    def read(rows: slice, taken: slice) -> Layers:
        layers = raster.read(rows, taken)
        units = [raster.units.get(name, "") for name in layers]
        headers: Sequence[str | None] = list(layers)
        try:
            if columns is not None:
                headers = renamed(list(layers), len(layers), columns)
            kept = [x for x in zip(headers, units, layers.values(), strict=True) if x[0]]
            return _ours(kept, wanted)
        except InputError as error:
            raise InputError(f"{raster.label}: {error}") from None

    return replace(raster, read=read, units={})


def _ours(layers: list[tuple[Any, str, FloatArray]], wanted: Sequence[str]) -> Layers:
    headers = [header for header, _, _ in layers]
    named: dict[str, tuple[str, FloatArray]] = {}
    for header, unit, values in layers:
        name = header
        # A single letter, as in GMT's z, may be anything.
        for meaning in meanings(header) if header.lower() not in _ANY_LAYER else ():
            sure = meaning.rank < Rank.POSSIBLE or meaning.name in wanted
            free = meaning.name == header or meaning.name not in (*headers, *named)
            if sure and free and header not in wanted and _is_measured(meaning.name):
                name, unit = meaning.name, meaning.unit or unit
                break
        named[name] = (unit, values)
    if not named:
        raise InputError("no layer is left to read")
    first = next((name for name in wanted if name in named), None) or next(iter(named))
    if wanted and first not in wanted:
        rivals = [name for name in named if not name.startswith(("sigma", "value_", "band_"))]
        if _is_measured(first) or len(rivals) > 1:
            raise InputError(
                f"it has no layer {' or '.join(wanted)}, only {', '.join(named)}; "
                f"if one of them is meant, say --columns FILE:{wanted[0]}={first}"
            )
        names = {first: wanted[0], f"sigma_{first}": f"sigma_{wanted[0]}"}
        named, first = {names.get(k, k): v for k, v in named.items()}, wanted[0]
    if "sigma" in named:
        named.setdefault(f"sigma_{first}", named.pop("sigma"))
    result = {name: _in_our_unit(name, *named[name]) for name in dict.fromkeys((first, *named))}
    if wanted:
        _require_possible(first, result[first])
    return result


def _is_measured(name: str) -> bool:
    quantity = quantity_of(name)
    return quantity is not None and quantity.unit in ("m", "mGal", "arcsec")


def _in_our_unit(name: str, stated: str, values: FloatArray) -> FloatArray:
    unit = "".join(words_of(stated))
    kinds = [kind for kind in ("m", "mGal", "arcsec") if unit in UNITS[kind]]
    own = unit_of_layer(name)
    if not kinds or (own and own not in UNITS):
        return values
    if own and own not in kinds:
        raise InputError(f"its values are in {stated}, so they cannot be {name}")
    if not own and kinds[0] == "arcsec":
        return values
    factor = UNITS[own or kinds[0]][unit]
    return values if factor == 1 else values * factor


def _require_possible(name: str, values: FloatArray) -> None:
    """Refuses millimetres or feet that pass for metres, and holes that pass for values."""
    quantity = QUANTITIES.get(name)
    if quantity is None or not values.size:
        return
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if low < quantity.low or high > (_HIGHEST_GROUND if name == "height" else quantity.high):
        raise InputError(
            f"its values run from {low:.6g} to {high:.6g}, which cannot be {name} in "
            f"{quantity.unit}; declare the value that marks holes, or state another unit, "
            f"as in --columns 'FILE:{name}[{'ft' if name == 'height' else 'UNIT'}]'"
        )
