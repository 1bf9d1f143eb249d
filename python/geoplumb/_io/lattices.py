"""Tables whose points form a lattice."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from .._geodesy.arrays import floats
from .._geodesy.grid import Grid
from .._geodesy.lattice import Lattice


def grid_of_table(table: pl.DataFrame, column: str, others: Iterable[str] = ()) -> Grid | None:
    """The grid of `column`, its sigma and the `others` present; None if there is no lattice."""
    axes = []
    for name in ("latitude", "longitude"):
        x = floats(table[name])
        nodes = np.unique(x)
        if len(nodes) < 2:
            return None
        step = (nodes[-1] - nodes[0]) / (len(nodes) - 1)
        index = (x - nodes[0]) / step
        if np.abs(index - index.round()).max() > 0.02:
            return None
        axes.append((float(nodes[0]), float(step), len(nodes), index.round().astype(np.intp)))
    (south, dlat, rows, i), (west, dlon, columns, j) = axes
    if not rows * columns / 2 < table.height <= rows * columns:
        return None
    layers = {}
    for name in (column, f"sigma_{column}", *others):
        if name in table.columns:
            layers[name] = np.full((rows, columns), np.nan)
            layers[name][i, j] = floats(table[name])
    return Grid(Lattice(south, west, dlat, dlon, rows, columns), layers)


def table_of_grid(grid: Grid) -> pl.DataFrame:
    """One row for each node, from the south-west; holes are null."""
    latitude, longitude = grid.lattice.nodes()
    columns = {"latitude": latitude.round(10), "longitude": longitude.round(10)}
    return pl.DataFrame(columns | {k: v.ravel() for k, v in grid.layers.items()}, nan_to_null=True)
