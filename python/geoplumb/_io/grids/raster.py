"""A grid that has been opened but not read, and the reading of a window of it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._geodesy.arrays import FloatArray
from ..._geodesy.errors import InputError
from ..._geodesy.grid import Grid
from ..._geodesy.lattice import Lattice
from ..._geodesy.memory import require_memory
from ..._geodesy.region import Region

Layers = dict[str, FloatArray]

UNNAMED = "value"
"""The layer of a format that does not say what it holds."""

MAX_SIDE = 2**31 - 1

COMMON_NO_DATA = (-9999.0, -99999.0, -32767.0, -32768.0)
"""What marks a hole where a file could have declared a value for that and did not."""


@dataclass(frozen=True)
class Raster:
    """A grid's geometry, and a way to get its values.

    Attributes:
        label: The file's name, or words for an object.
        lattice: The nodes; with a `crs`, in its northings and eastings.
        read: Gives some rows and columns of each layer, from the south-west, with NaN for holes.
        units: The unit of each layer, where the file states one.
        attributes: What the file says about itself.
        crs: The projection, if there is one.
    """

    label: str
    lattice: Lattice
    read: Callable[[slice, slice], Layers]
    units: Mapping[str, str] = field(default_factory=dict)
    attributes: Mapping[str, Any] = field(default_factory=dict)
    crs: Any = None


def raster_of_grid(grid: Grid, label: str, units: Mapping[str, str] | None = None) -> Raster:
    """A grid that is in memory already."""

    def read(rows: slice, columns: slice) -> Layers:
        return {name: values[rows, columns] for name, values in grid.layers.items()}

    return Raster(label, grid.lattice, read, units or {}, grid.attributes)


def with_holes(values: ArrayLike, *markers: float) -> FloatArray:
    """A copy of `values` as float64, with NaN for `markers` and for what no quantity can be."""
    stored = np.asarray(values)
    with np.errstate(invalid="ignore", over="ignore"):
        result = np.array(stored, dtype=np.float64, order="C")
        if stored.dtype.kind == "f":
            result[np.abs(stored) > 1e30] = np.nan
        for marker in markers:
            result[stored == marker] = np.nan
    return result


def flipped(span: slice, count: int) -> slice:
    """The same items of `count`, counted from the other end."""
    return slice(count - span.stop, count - span.start)


def unrounded(first: float, last: float, count: int, rounding: float) -> tuple[float, float]:
    """The first node and the step of an axis whose limits may be off by `rounding` degrees.

    Where a step of whole seconds or a simple fraction of a degree fits, that is the one meant.
    """
    step = (last - first) / (count - 1)
    rounding = min(rounding, 0.3 * step)
    if not 1e-9 < step <= 360:
        return first, step
    for simple in (round(step * 60) / 60, round(step * 3600) / 3600, 1 / max(round(1 / step), 1)):
        for quantum in (simple / 2, 1 / 7200) if simple else ():
            start = round(first / quantum) * quantum
            if max(abs(start - first), abs(start + (count - 1) * simple - last)) <= rounding:
                kept = abs(start - first) < 1e-12 and abs(simple - step) < 1e-14
                return (first if kept else round(start, 12)), simple
            if rounding > 1e-5:
                break
    return first, step


def rounding_of(*limits: float) -> float:
    """How far numbers that were written with four decimals or more may be from those meant."""
    decimals = next(
        (k for k in range(4, 9) if all(abs(round(x, k) - x) < 1e-12 for x in limits)), 9
    )
    return 0.51 * 10.0**-decimals


def lattice_between(
    latitudes: tuple[float, float, int],
    longitudes: tuple[float, float, int],
    steps: tuple[float, float] = (math.nan, math.nan),
    rounding: float | None = None,
) -> Lattice:
    """The lattice of each axis's first node, last node and count. `steps` serve a lone node."""
    (south, latitude_step), (west, longitude_step) = (
        unrounded(first, last, count, rounding or rounding_of(first, last))
        if count > 1
        else (first, step)
        for (first, last, count), step in zip((latitudes, longitudes), steps, strict=True)
    )
    return Lattice(south, west, latitude_step, longitude_step, latitudes[2], longitudes[2])


def lattice_from(
    south: float, west: float, latitude_step: float, longitude_step: float, rows: int, columns: int
) -> Lattice:
    """The lattice of a binary header, whose steps may have been typed as 0.016666666667."""
    north, east = south + (rows - 1) * latitude_step, west + (columns - 1) * longitude_step
    steps = (latitude_step, longitude_step)
    if not np.isfinite([north, east]).all() or max(abs(south), abs(west)) > 1e3:
        return Lattice(south, west, *steps, rows, columns)
    return lattice_between((south, north, rows), (west, east, columns), steps, 1e-7)


def require_geographic(raster: Raster) -> None:
    """Raise `InputError` unless the nodes can be latitudes and longitudes."""
    at = raster.lattice
    if not (at.rows >= 1 and at.columns >= 1 and at.latitude_step > 1e-9 < at.longitude_step):
        raise InputError(
            f"{raster.label}: {at.rows} by {at.columns} nodes at steps of {at.latitude_step:g} and "
            f"{at.longitude_step:g} degrees are no grid"
        )
    box, slack = at.region, min(at.latitude_step / 2, 0.01)
    latitudes = -90 - slack <= box.south <= box.north <= 90 + slack and at.latitude_step <= 180
    longitudes = (
        -361 <= box.west <= box.east <= min(box.west + 450, 721) and at.longitude_step <= 360
    )
    if not (latitudes and longitudes):
        raise InputError(
            f"{raster.label}: its limits {box} are not longitudes and latitudes; they may be "
            "swapped, or projected, which needs --crs FILE:CRS"
        )


def read_window(raster: Raster, region: Region | None) -> Grid:
    """All of `raster`, or what encloses `region` as `Grid.window` would give it."""
    at = raster.lattice
    rows, columns = (range(at.rows), range(at.columns)) if region is None else at.window(region)
    size = f"{len(rows):,} by {len(columns):,} nodes of {raster.label}"
    require_memory(size, 20 * len(rows) * len(columns), "read a smaller region")
    if not rows or not columns:
        shape = (len(rows), len(columns))
        layers = {name: np.empty(shape) for name in raster.read(slice(0, 1), slice(0, 1))}
    else:
        period = at.period if region is not None and at.period else at.columns
        parts, start = [], columns.start
        while start < columns.stop:
            count = min(columns.stop - start, period - start % period)
            taken = slice(start % period, start % period + count)
            parts.append(raster.read(slice(rows.start, rows.stop), taken))
            start += count
        layers = {
            name: np.hstack([part[name] for part in parts])
            if parts[1:]
            else np.ascontiguousarray(values)
            for name, values in parts[0].items()
        }
    return Grid(at.part(rows, columns), layers, dict(raster.attributes))
