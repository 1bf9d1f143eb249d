"""From a user's stations or region to places, and from an outcome back to a table or grid."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import polars as pl

from .._geodesy.errors import InputError
from .._geodesy.lattice import Lattice
from .._geodesy.outcome import Outcome
from .._geodesy.places import Places
from .._geodesy.results import status_column
from .._io import TableSource, to_dataset
from .._terrain.stations import grid_of_results, load_stations

if TYPE_CHECKING:
    import xarray as xr


def load_places(stations: TableSource) -> tuple[pl.DataFrame, Places]:
    """The table of stations, and where they are."""
    table, latitude, longitude, height = load_stations(stations)
    return table, Places(latitude, longitude, height)


def dataset_of(lattice: Lattice, outcome: Outcome, used: Mapping[str, Any]) -> xr.Dataset:
    """The grid of an outcome. It warns of nodes that fail, and fails if all do."""
    if outcome.failures and outcome.failed.all():
        causes = status_column(len(outcome.failed), outcome.failures).unique(maintain_order=True)
        raise InputError(
            f"no node of {lattice.region} (west/east/south/north) can be computed: "
            + "; ".join(causes)
        )
    grid = grid_of_results(lattice, outcome.columns, used, outcome.failures)
    dataset = to_dataset(grid)
    dataset.attrs |= {name: used[name] for name in ("ellipsoid", "tide_system", "model")}
    return dataset
