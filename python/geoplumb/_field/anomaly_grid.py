"""The working grid, as users may look at it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._geodesy.grid import Grid
from .._geodesy.places import Places
from .._io import to_dataset
from .prepared import Source

if TYPE_CHECKING:
    import xarray as xr


def anomaly_grid(source: Source) -> xr.Dataset:
    """See `GravityField.anomaly_grid`."""
    prepared = source.prepare(source.plan.region, source.spectra.default_cap)
    residual = prepared.grid.values
    variance = prepared.variance + (residual - prepared.grid.layers.get("best", residual)) ** 2
    layers = {
        "sigma_free_air_anomaly": np.sqrt(variance),
        "residual_anomaly": residual.copy(),
        "coverage": prepared.covered.astype(float),
    }
    grid = Grid(prepared.grid.lattice, layers).within(
        source.plan.region.padded(-source.plan.spacing / 2)
    )
    removed = np.add(*prepared.reduction.terms(Places.on(grid.lattice))).reshape(grid.lattice.shape)
    layers = {"free_air_anomaly": grid.layers["residual_anomaly"] + removed, **grid.layers}
    return to_dataset(Grid(grid.lattice, layers, {"settings": source.settings}))
