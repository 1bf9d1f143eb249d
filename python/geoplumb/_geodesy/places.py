"""Where something is computed: stations, or the nodes of a grid."""

from dataclasses import dataclass

import numpy as np

from .arrays import BoolArray, FloatArray
from .lattice import Lattice
from .region import Region


@dataclass(frozen=True, eq=False)
class Places:
    """Points with heights, NaN where none is given. Faster methods apply if they form `lattice`."""

    latitude: FloatArray
    longitude: FloatArray
    height: FloatArray
    lattice: Lattice | None = None

    @staticmethod
    def on(lattice: Lattice) -> "Places":
        """The nodes of a lattice, row by row."""
        latitude, longitude = lattice.nodes()
        return Places(latitude, longitude, np.full(len(latitude), np.nan), lattice)

    def __len__(self) -> int:
        return len(self.latitude)

    @property
    def region(self) -> Region:
        """The limits of the places, of which there must be one at least."""
        return self.lattice.region if self.lattice else Region.around(self.latitude, self.longitude)

    def take(self, chosen: BoolArray) -> "Places":
        """The chosen places. They keep a lattice if they are a block of its nodes."""
        if chosen.all():
            return self
        lattice = None
        if self.lattice is not None and chosen.any():
            mask = chosen.reshape(self.lattice.shape)
            rows, columns = (
                range(used[0], used[-1] + 1)
                for used in (np.flatnonzero(mask.any(axis=axis)).tolist() for axis in (1, 0))
            )
            if len(rows) * len(columns) == chosen.sum():
                lattice = self.lattice.part(rows, columns)
        return Places(self.latitude[chosen], self.longitude[chosen], self.height[chosen], lattice)
