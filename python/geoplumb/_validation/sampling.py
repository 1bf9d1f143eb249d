"""A geoid or quasigeoid between the nodes of its grid."""

from dataclasses import dataclass

import numpy as np

from .._geodesy.arrays import BoolArray, FloatArray, IntArray
from .._geodesy.checks import require_choice
from .._geodesy.errors import InputError
from .._geodesy.grid import Grid
from .._geodesy.region import Region
from .._io import GridSource, load_grid

SURFACES = ("geoid_height", "height_anomaly")
INTERPOLATIONS = ("cubic", "bilinear")

_MARGIN = 1.0
"""How much of a grid is read around the points, in degrees."""

_LARGEST = 1000.0
"""No geoid is this far from an ellipsoid, in metres, even in a local datum."""


def load_surface(source: GridSource, surface: str | None, around: Region | None = None) -> Grid:
    """The grid with `surface` as its first layer; all of it, or enough to sample `around`."""
    surface = surface and require_choice("surface", surface, SURFACES)
    layer = sorted(SURFACES, key=lambda name: name != surface)
    region = around and around.padded(_MARGIN)
    grid = load_grid(source, "the geoid grid", region=region, layer=layer)
    if surface not in (None, grid.name):
        raise InputError(f"the grid has no {surface}, only {grid.name}; choose that surface")
    if region and 3 * max(grid.lattice.latitude_step, grid.lattice.longitude_step) > _MARGIN:
        return load_grid(source, "the geoid grid", layer=layer)
    return grid


def _stencil(position: FloatArray, count: int, wraps: bool) -> list[tuple[IntArray, FloatArray]]:
    """The four nodes around each position, one-sided at an edge, with Lagrange's weights."""
    first = np.floor(position).astype(np.int64) - 1
    if not wraps:
        first = first.clip(0, count - 4)
    a, b, c, d = (position - first - k for k in range(4))
    weights = (-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6)
    return [((first + k) % count, weight) for k, weight in enumerate(weights)]


def cubic(grid: Grid, latitude: FloatArray, longitude: FloatArray, layer: str) -> FloatArray:
    """The bicubic through 4 × 4 nodes. Where one of them is a hole, it is the bilinear value."""
    result, lattice = grid.bilinear(latitude, longitude, layer), grid.lattice
    found = np.isfinite(result)
    if min(lattice.shape) < 4 or not found.any():
        return result
    row, column = lattice.locate(latitude[found], longitude[found])
    columns = _stencil(column, lattice.period or lattice.columns, lattice.period is not None)
    values, smooth = grid.layers[layer].ravel(), np.zeros(len(row))
    for i, weight in _stencil(row, lattice.rows, False):
        start = i * lattice.columns
        smooth += weight * sum(across * values.take(start + j) for j, across in columns)
    result[found] = np.where(np.isnan(smooth), result[found], smooth)
    return result


@dataclass(frozen=True)
class Sample:
    """A surface at points, NaN where `failures` gives a reason. `sigma` is NaN if unknown."""

    surface: str
    values: FloatArray
    sigma: FloatArray
    failures: dict[str, BoolArray]


def sample(grid: Grid, latitude: FloatArray, longitude: FloatArray, interpolation: str) -> Sample:
    """The first layer of `grid` at points. A quasigeoid may borrow the geoid's sigma."""
    if require_choice("interpolation", interpolation, INTERPOLATIONS) == "cubic":
        values = cubic(grid, latitude, longitude, grid.name)
    else:
        values = grid.bilinear(latitude, longitude)
    if (absurd := np.abs(values) > _LARGEST).any():
        raise InputError(
            f"the grid gives a {grid.name} of {values[absurd][0]:g} m; it must be a geoid in "
            "metres, with its no-data value declared"
        )
    layer = next((x for x in (f"sigma_{grid.name}", "sigma_geoid_height") if x in grid.layers), "")
    sigma = grid.bilinear(latitude, longitude, layer) if layer else np.full(len(values), np.nan)
    limits, missing = grid.lattice.region, np.isnan(values)
    if grid.lattice.period is not None:
        limits = Region(-180, 180, limits.south, limits.north)
    outside = missing & ~limits.contains(latitude, longitude)
    return Sample(grid.name, values, sigma, {"outside the grid": outside, "no data": missing})
