"""Grids to and from xarray."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from .._core import __version__
from .._geodesy.arrays import floats
from .._geodesy.grid import Grid
from .._geodesy.lattice import Lattice

if TYPE_CHECKING:
    import xarray as xr


def to_dataset(grid: Grid) -> xr.Dataset:
    """`grid` as users get it. Attributes that are dicts, such as `settings`, become JSON."""
    import xarray as xr

    attributes = {
        k: json.dumps(v) if isinstance(v, dict) else v
        for k, v in grid.attributes.items()
        if v is not None
    }
    return xr.Dataset(
        {name: (("latitude", "longitude"), values) for name, values in grid.layers.items()},
        {"latitude": grid.lattice.latitudes, "longitude": grid.lattice.longitudes},
        {**attributes, "geoplumb_version": __version__},
    )


def from_dataset(data: Any) -> Grid:
    """The grid in a Dataset or DataArray."""
    if not hasattr(data, "data_vars"):
        data = data.to_dataset(name=data.name or "value")
    data = data.sortby(["latitude", "longitude"]).transpose("latitude", "longitude")
    y, x = data.latitude.values, data.longitude.values
    steps = (float(a[-1] - a[0]) / (len(a) - 1) for a in (y, x))
    lattice = Lattice(float(y[0]), float(x[0]), *steps, len(y), len(x))
    return Grid(lattice, {k: floats(v) for k, v in data.data_vars.items()}, dict(data.attrs))
