"""The one reader of grids."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import polars as pl

from .._geodesy.errors import InputError
from .._geodesy.grid import Grid
from .._geodesy.lattice import Lattice
from .._geodesy.region import RegionLike, as_region
from .datasets import from_dataset, to_dataset
from .lattices import grid_of_table
from .tables import load_table

if TYPE_CHECKING:
    import xarray as xr

GridSource: TypeAlias = Any
"""A path, a list of tiles, an xarray object, a `Grid`, or a table that forms a lattice."""


def _is_grid(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return Path(source).suffix in (".gri", ".nc", ".tif", ".gtx")
    return isinstance(source, Grid | list | tuple) or hasattr(source, "coords")


def _read(source: Any, what: str) -> Grid:
    if isinstance(source, list | tuple):
        (source,) = source
    if isinstance(source, Grid):
        return source
    if hasattr(source, "coords"):
        return from_dataset(source)
    if not _is_grid(source):
        table = load_table(source, what, required=("latitude", "longitude"))
        names = [
            k
            for k in table.select(pl.selectors.numeric()).columns
            if k not in ("latitude", "longitude")
        ]
        grid = grid_of_table(table, names[0], names[1:])
        if grid is None:
            raise InputError(f"the points of {what} do not form a lattice")
        return grid
    path = Path(source)
    if path.suffix == ".nc":
        import xarray as xr

        return from_dataset(xr.load_dataset(path))
    if path.suffix == ".gri":
        numbers = np.array(path.read_text().split(), dtype=float)
        south, north, west, east, dlat, dlon = numbers[:6].tolist()
        rows, columns = round((north - south) / dlat) + 1, round((east - west) / dlon) + 1
        steps = (north - south) / (rows - 1), (east - west) / (columns - 1)
        values = numbers[6 : 6 + rows * columns].reshape(rows, columns)[::-1]
        return Grid(
            Lattice(south, west, *steps, rows, columns),
            {"value": np.where(values >= 9999, np.nan, values)},
        )
    import rasterio

    with rasterio.open(path) as raster:
        t = raster.transform
        west, south = t * (0.5, raster.height - 0.5)
        values = raster.read(1, masked=True).astype(float).filled(np.nan)[::-1].copy()
        return Grid(Lattice(south, west, -t.e, t.a, *values.shape), {"value": values})


def load_grid(
    source: GridSource,
    what: str,
    *,
    region: RegionLike | None = None,
    layer: str | Sequence[str] | None = None,
) -> Grid:
    """The grid in `source`, or the part that encloses `region`, which may have no nodes.

    `layer` names the quantity wanted, or several in order of preference. It comes first in the
    result. A grid that does not name its quantity is taken to hold the first of them.
    """
    grid = _read(source, what)
    wanted = [layer] if isinstance(layer, str) else list(layer or ())
    if wanted:
        found = next((name for name in wanted if name in grid.layers), None)
        layers = {found: grid.layers[found], **grid.layers} if found else {wanted[0]: grid.values}
        grid = replace(grid, layers=layers)
    return grid if region is None else grid.window(as_region(region))


def load_table_or_grid(
    source: GridSource,
    what: str,
    *,
    required: Collection[str] = (),
    optional: Collection[str] = (),
    nullable: Collection[str] = (),
    sigma_of: str | None = None,
    region: RegionLike | None = None,
    layer: str | Sequence[str] | None = None,
) -> pl.DataFrame | Grid:
    """A grid as `load_grid` gives it, or a table as `load_table` does, lattice or not."""
    if _is_grid(source):
        return load_grid(source, what, region=region, layer=layer)
    return load_table(
        source, what, required=required, optional=optional, nullable=nullable, sigma_of=sigma_of
    )


def read_grid(
    source: GridSource, *, region: RegionLike | None = None, layer: str | None = None
) -> xr.Dataset:
    """Read a grid."""
    return to_dataset(load_grid(source, "the grid", region=region, layer=layer))


def read_gravity(source: GridSource) -> pl.DataFrame | xr.Dataset:
    """Read gravity data."""
    data = load_table_or_grid(
        source, "the gravity data", required=("latitude", "longitude"), layer="free_air_anomaly"
    )
    return to_dataset(data) if isinstance(data, Grid) else data
