"""Values on a lattice."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .arrays import FloatArray
from .lattice import Lattice
from .region import Region


@dataclass(frozen=True, eq=False)
class Grid:
    """Named layers of node values, each of the lattice's shape. NaN marks a hole.

    The first layer is the grid's own quantity; its standard deviation, if any, is `sigma_<name>`.
    """

    lattice: Lattice
    layers: Mapping[str, FloatArray]
    attributes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The name of the first layer."""
        return next(iter(self.layers))

    @property
    def values(self) -> FloatArray:
        """The first layer."""
        return self.layers[self.name]

    @property
    def sigma(self) -> FloatArray | None:
        """The standard deviation of the first layer, if the grid has it."""
        return self.layers.get(f"sigma_{self.name}")

    def window(self, region: Region) -> "Grid":
        """The part that encloses `region`, as far as the grid reaches; it may have no nodes.

        A grid that circles the Earth is joined across its seam.
        """
        rows, columns = self.lattice.window(region)
        period = self.lattice.period or self.lattice.columns
        taken = np.arange(columns.start, columns.stop) % period
        layers = {
            name: values[rows.start : rows.start + len(rows)].take(taken, axis=1)
            for name, values in self.layers.items()
        }
        return replace(self, lattice=self.lattice.part(rows, columns), layers=layers)

    def within(self, region: Region) -> "Grid":
        """As `window`, but sharing this grid's memory, and never joined across a seam."""
        rows, columns = self.lattice.overlap(region)
        part = np.s_[rows.start : rows.stop, columns.start : columns.stop]
        layers = {name: values[part] for name, values in self.layers.items()}
        return replace(self, lattice=self.lattice.part(rows, columns), layers=layers)

    def bilinear(
        self, latitude: FloatArray, longitude: FloatArray, layer: str | None = None
    ) -> FloatArray:
        """A layer between its nodes: NaN outside them, and where a hole would have weight."""
        values = self.layers[layer or self.name]
        rows, columns = self.lattice.shape
        row, column = self.lattice.locate(latitude, longitude)
        period = self.lattice.period
        if period is not None:
            column, columns = column % period, period + 1
        slack = 1e-6
        inside = (row > -slack) & (row < rows - 1 + slack)
        inside &= (column > -slack) & (column < columns - 1 + slack)
        result = np.where(inside, 0.0, np.nan)
        if not inside.any():
            return result
        row, column = (np.where(inside, x, 0) for x in (row, column))
        south, west = (np.floor(x + slack).astype(np.intp) for x in (row, column))
        for i, row_weight in ((south, 1 - (row - south)), (south + 1, row - south)):
            for j, column_weight in ((west, 1 - (column - west)), (west + 1, column - west)):
                node = values[np.minimum(i, rows - 1), j % (period or columns)]
                unused = np.isnan(node) & ((row_weight < slack) | (column_weight < slack))
                result += np.where(unused, 0, row_weight * column_weight * node)
        return result
