"""The curvature of the plumb line, as arrows over the terrain."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from .._geodesy.arrays import FloatArray, floats
from .._geodesy.errors import InputError
from .._geodesy.region import Region
from .._io import GridSource, load_grid, load_table
from .._terrain import load_dem
from .._terrain.dem import steps_of
from .figure import map_axes, new_figure

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = ("latitude", "longitude", "delta_xi", "delta_eta")
_ARROWS_ACROSS, _PIXELS_ACROSS = 30, 900


def _arrows(result: pl.DataFrame | xr.Dataset) -> FloatArray:
    """The rows of `_COLUMNS`; for a grid, of few enough nodes to be told apart."""
    if not hasattr(result, "data_vars"):
        table = load_table(result, "the result", required=_COLUMNS, nullable=_COLUMNS[2:])
        return np.array([floats(table[name]) for name in _COLUMNS])
    grid = load_grid(result, "the result")
    if not set(_COLUMNS[2:]) <= set(grid.layers):
        raise InputError("the grid has no delta_xi and delta_eta; pass a result of plumbline_grid")
    every = math.ceil(max(grid.lattice.shape) / _ARROWS_ACROSS)
    rows = np.array([*grid.lattice.nodes(), *(grid.layers[name].ravel() for name in _COLUMNS[2:])])
    return rows.reshape(4, *grid.lattice.shape)[:, ::every, ::every].reshape(4, -1)


def _draw_terrain(figure: Figure, axes: Axes, source: GridSource, region: Region) -> None:
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LightSource, ListedColormap, Normalize

    dem = load_dem(source, region)
    every = math.ceil(max(dem.lattice.shape) / _PIXELS_ACROSS)
    heights = np.ma.masked_invalid(dem.values[::every, ::every])
    colours = ListedColormap(colormaps["terrain"](np.linspace(0.3, 0.95, 256)))
    scale = Normalize(heights.min(), heights.max())
    picture = colours(scale(heights))
    if min(heights.shape) > 1:
        north, east = every * steps_of(dem.lattice, np.array(dem.lattice.latitudes.mean()))
        light = LightSource().hillshade(heights.filled(heights.mean()), dx=east, dy=-north)
        picture[..., :3] = 0.3 + 0.7 * picture[..., :3] * (0.55 + 0.45 * light[..., None])
    longitudes = (
        region.unwrap(dem.lattice.longitudes[:1]) - dem.lattice.west + dem.lattice.longitudes
    )
    axes.pcolormesh(longitudes[::every], dem.lattice.latitudes[::every], picture, rasterized=True)
    figure.colorbar(ScalarMappable(scale, colours), ax=axes, label="Height (m)", alpha=0.75)


def plot_plumbline(result: pl.DataFrame | xr.Dataset, *, dem: GridSource | None = None) -> Figure:
    """Map the curvature of the plumb line as arrows, with `delta_xi` to the north.

    An arrow points the way that the zenith moves from the surface down to the geoid.

    Args:
        result: From `plumbline` or `plumbline_grid`. Stations without a value are crossed.
        dem: The terrain to draw beneath.
    """
    latitude, longitude, north, east = _arrows(result)
    box = Region.around(latitude, longitude)
    longitude, known = box.unwrap(longitude), np.isfinite(north + east)
    width = (box.east - box.west) * math.cos(math.radians(latitude.mean()))
    box = box.padded(max(0.12 * max(box.north - box.south, width), 0.02))

    figure = new_figure()
    axes = map_axes(figure, latitude)
    if dem is not None:
        _draw_terrain(figure, axes, dem, box)
    axes.plot(longitude[~known], latitude[~known], "x", color="0.2")
    if known.any():
        large = max(float(np.percentile(np.hypot(north, east)[known], 90)), 0.01)
        inches = float(np.clip(3.5 / math.sqrt(known.sum()), 0.15, 0.5))
        arrows = axes.quiver(
            *(row[known] for row in (longitude, latitude, east, north)),
            scale=large / inches,
            scale_units="inches",
            width=0.004 if known.sum() < 200 else 0.0025,
        )
        key = float(f"{large:.1g}")
        axes.quiverkey(arrows, 0.85, 1.03, key, f"{key:g}″", labelpos="W")
    axes.set(xlim=(box.west, box.east), ylim=(box.south, box.north))
    axes.set_title("Curvature of the plumb line", loc="left")
    return figure
