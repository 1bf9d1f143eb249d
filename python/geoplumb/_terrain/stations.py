"""Jobs at places on a DEM: what they read, and the places that cannot be computed."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import polars as pl

from .._batch import Tiles, run
from .._geodesy.arrays import FloatArray
from .._geodesy.checks import require_positive
from .._geodesy.constants import EARTH_RADIUS, METRES_PER_DEGREE
from .._geodesy.errors import warn
from .._geodesy.grid import Grid
from .._geodesy.lattice import Lattice
from .._geodesy.outcome import Failures, Outcome, any_of
from .._geodesy.places import Places
from .._geodesy.region import Region
from .._geodesy.results import result_table
from .._io import GridSource, load_grid, result_grid
from .checks import check_coverage
from .dem import cut_out, ground_heights, load_dem, steps_of
from .engine import LONGEST_RADIUS, covered
from .masses import BYTES_PER_HEIGHT, Masses, require_density

if TYPE_CHECKING:
    import xarray as xr


OUTSIDE, OVER_HOLE = "outside the DEM", "over a hole in the DEM"
NEAR_GAP, NEAR_POLE = "near the DEM's edge or a hole", "too near a pole"


@dataclass(frozen=True, eq=False)
class MassesJob(ABC):
    """Masses and options that are ready for any points, at once or in tiles."""

    masses: Masses

    @property
    @abstractmethod
    def reach(self) -> float:
        """How far from a point its data has any influence, in metres."""

    @property
    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """What a result records."""

    @abstractmethod
    def within(self, region: Region) -> Self:
        """The same job, with only the data that decides the results in a region."""

    @abstractmethod
    def __call__(self, places: Places) -> Outcome:
        """The results at places that have heights."""

    def run(self, places: Places, tiles: Tiles | None) -> Outcome:
        """The same, in tiles if they are asked for or needed, and with the warnings."""
        outcome = run(self, places, tiles)
        report_gaps(self.masses, outcome.columns["coverage"], outcome.failures)
        return outcome

    def at_stations(self, table: pl.DataFrame, places: Places, tiles: Tiles | None) -> pl.DataFrame:
        """The table with its results. A station without a height gets the ground's."""
        height = completed(self.masses, places.latitude, places.longitude, places.height)
        outcome = self.run(replace(places, height=height), tiles)
        table = table.with_columns(height=pl.Series(height, nan_to_null=True))
        return result_table(table, outcome.columns, self.settings, outcome.failures)

    def on_grid(self, lattice: Lattice, tiles: Tiles | None) -> "xr.Dataset":
        """The results on the ground at the nodes of `lattice`, and its height."""
        latitude, longitude = lattice.nodes()
        height = ground_heights(self.masses.dem, latitude, longitude, self.masses.sea)
        outcome = self.run(Places(latitude, longitude, height, lattice), tiles)
        columns = outcome.columns | {"height": height}
        return result_grid(lattice, Outcome(columns, outcome.failures), self.settings)

    @property
    def inputs(self) -> dict[str, Any]:
        """What decides its results beside the settings."""
        grids = {"DEM": self.masses.dem, "density": self.masses.density}
        return {name: (x.lattice, x.values) for name, x in grids.items() if isinstance(x, Grid)}

    @property
    def shared(self) -> tuple[object, ...]:
        """What every tile needs whole: nothing."""
        return ()

    @property
    def margin(self) -> float:
        """The reach in degrees."""
        return self.reach / METRES_PER_DEGREE

    def memory(self, region: Region) -> float:
        """About how many bytes it needs to prepare for results in a region."""
        return BYTES_PER_HEIGHT * self.masses.dem.lattice.count_in(region.padded(self.margin))

    def masses_around(self, region: Region) -> Masses:
        """The masses that decide the results in a region."""
        dem, density = cut_out(self.masses.dem, region, self.reach), self.masses.density
        if isinstance(density, Grid):
            density = cut_out(density, dem.lattice.region, 0)
        return replace(self.masses, dem=dem, density=density)


def metres_of(radius_km: float) -> float:
    """A radius that a user gives, checked."""
    return 1000 * require_positive("radius_km", radius_km, LONGEST_RADIUS / 1000)


def dem_around(source: GridSource, region: Region, distance: float) -> Grid:
    """The DEM as far as it has any influence within `distance` metres of `region`."""
    return load_dem(source, region.padded(2 * distance / METRES_PER_DEGREE))


def load_density(density: float | GridSource, dem: Grid) -> float | Grid:
    """A density that a user gives: a number, or a grid, which should cover the land of `dem`."""
    if isinstance(density, Real):
        require_density(float(density))
        return float(density)
    grid = load_grid(density, "the density", layer="density")
    require_density(grid)
    every = max(1, max(dem.lattice.shape) // 200)
    latitude, longitude = np.meshgrid(
        dem.lattice.latitudes[::every], dem.lattice.longitudes[::every], indexing="ij"
    )
    lacking = np.isnan(grid.bilinear(latitude, longitude))[dem.values[::every, ::every] > 0]
    if lacking.any():
        warn(
            f"the grid of density lacks {lacking.mean():.1%} of the land around the points; "
            "2670 kg/m³ is taken there"
        )
    return grid


def completed(
    masses: Masses, latitude: FloatArray, longitude: FloatArray, height: FloatArray
) -> FloatArray:
    """`height`, with the ground's in place of NaN."""
    ground = ground_heights(masses.dem, latitude, longitude, masses.sea)
    return np.where(np.isnan(height), ground, height)


def failures_on(
    masses: Masses, latitude: FloatArray, longitude: FloatArray, height: FloatArray
) -> Failures:
    """The points that the DEM cannot serve, by cause.

    Missing masses matter most within a few times a station's height. So the DEM, with its narrow
    holes filled, must reach five times that height, 2 km and three cells, or else the radius.
    """
    lattice = masses.dem.lattice
    row, column = lattice.locate(latitude, longitude)
    outside = np.abs(row - (lattice.rows - 1) / 2) >= lattice.rows / 2
    if lattice.period is None:
        outside |= np.abs(column - (lattice.columns - 1) / 2) >= lattice.columns / 2
    whole = Grid(lattice, {"height": masses.columns.heights})
    gap = covered(whole, latitude, longitude, masses.radius)[1]
    cell = steps_of(lattice, latitude).max(axis=0)
    return {
        OUTSIDE: outside,
        OVER_HOLE: np.isnan(ground_heights(masses.dem, latitude, longitude)),
        NEAR_POLE: 2 * masses.radius > EARTH_RADIUS * np.cos(np.radians(latitude)),
        NEAR_GAP: gap < np.fmax(5 * np.abs(height), np.maximum(2000, 3 * cell)),
    }


def report_gaps(masses: Masses, coverage: FloatArray, failures: Failures) -> None:
    """Warn of what the DEM lacks around the points that have results."""
    coverage = coverage[~any_of(failures)]
    check_coverage(coverage, masses.radius)
    filled = masses.columns.heights is not masses.dem.values
    if filled and (coverage < 1).any():
        warn("the DEM has holes; the narrow ones are filled from their rims")
