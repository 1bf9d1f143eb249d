"""The calls of the Rust engine, in SI units."""

from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._geodesy.arrays import FloatArray, floats
from .._geodesy.checks import require_positive
from .._geodesy.errors import InputError
from .._geodesy.grid import Grid
from .._geodesy.lattice import Lattice
from .dem import WIDEST_FILLED, cell_size, dem_heights, unrolled

LONGEST_RADIUS = 500e3
"""Beyond this, a paraboloid no longer stands for the sphere."""


def reach_of(lattice: Lattice, radius: float) -> float:
    """How far from a point the nodes have any influence on its result, in metres."""
    return 1.55 * radius + (WIDEST_FILLED + 3) * cell_size(lattice)


def require_radius(lattice: Lattice, radius: float) -> None:
    """Refuse a radius that the engine cannot resolve on `lattice`, or that is too long."""
    require_positive("the terrain radius in km", radius / 1000, LONGEST_RADIUS / 1000)
    cell = cell_size(lattice)
    if radius < 2.99 * cell:
        raise InputError(
            f"a radius of {radius / 1000:g} km is too short for cells of {cell / 1000:.3g} km; "
            f"give at least {3 * cell / 1000:.3g} km, or a finer DEM"
        )


@dataclass(frozen=True, eq=False)
class Columns:
    """The masses as the engine takes them; `rust/core/src/terrain/mod.rs` describes each field."""

    lattice: Lattice
    heights: FloatArray
    radius: float
    base: FloatArray | None = None
    density: float | FloatArray = 1.0
    water: float = 0.0
    taper: float = 0.0
    flat_tops: bool = False
    planar: bool = False

    def integrals(
        self,
        latitude: FloatArray,
        longitude: FloatArray,
        height: FloatArray,
        lift: FloatArray,
        integral: str,
    ) -> FloatArray:
        """The rows down, north, east, potential and plate, without the gravitational constant."""
        layers = {
            name: floats(values)
            for name in ("heights", "base", "density")
            if isinstance(values := getattr(self, name), np.ndarray)
        }
        reach = reach_of(self.lattice, self.radius)
        grid = unrolled(Grid(self.lattice, layers), latitude, longitude, reach)
        columns = replace(self, lattice=grid.lattice, **grid.layers)  # type: ignore[arg-type]
        points = floats(latitude), floats(longitude), floats(height), floats(lift)
        return _core.terrain_integrals(columns, *points, integral).T


def covered(
    grid: Grid, latitude: FloatArray, longitude: FloatArray, radius: float
) -> tuple[FloatArray, FloatArray]:
    """The share of each point's disc that has data, and the distance to the nearest gap in it."""
    grid = unrolled(grid, latitude, longitude, reach_of(grid.lattice, radius))
    points = floats(latitude), floats(longitude)
    share, gap = _core.terrain_coverage(grid.lattice, floats(grid.values), *points, radius).T
    return share.copy(), gap.copy()


def sheet_integrals(
    grid: Grid, latitude: FloatArray, longitude: FloatArray, radius: float, taper: float = 0.0
) -> FloatArray:
    """Integrals of `(f - f at the point) / distance³` over the disc, for a grid's values `f`.

    The first row is the plain integral. The others have the distance to the north and to the
    east as a factor, as Vening Meinesz's integral has in the plane.
    """
    require_radius(grid.lattice, radius)
    own = dem_heights(grid, latitude, longitude)
    sheet = Columns(grid.lattice, grid.values, radius, taper=taper, planar=True)
    return sheet.integrals(latitude, longitude, own, np.zeros(len(own)), "sheet")[:3]
