"""The effects of the terrain at stations and on grids."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import polars as pl

from .._batch import Tiles
from .._geodesy.arrays import FloatArray
from .._geodesy.checks import require_choice, require_positive
from .._geodesy.constants import CRUST_DENSITY
from .._geodesy.lattice import Lattice
from .._geodesy.outcome import Outcome
from .._geodesy.places import Places
from .._geodesy.region import Region, RegionLike
from .._io import GridSource, TableSource, load_stations
from .checks import check_heights
from .dem import SMOOTHING_REACH, cell_size, smoothed
from .masses import Effect, Masses
from .reductions import harmonic, residual_effect
from .stations import (
    MassesJob,
    dem_around,
    failures_on,
    load_density,
    metres_of,
)

if TYPE_CHECKING:
    import xarray as xr

METHODS = ("surface", "prisms")


def _named(prefix: str, effect: Effect) -> dict[str, FloatArray]:
    names = ("gravity", "xi", "eta", "potential")
    return {f"{prefix}_{name}": getattr(effect, name) for name in names}


@dataclass(frozen=True, eq=False)
class TerrainJob(MassesJob):
    """The masses and the options of `terrain_effects`, ready for any points."""

    on_ground: bool
    reference_km: float | None

    @staticmethod
    def over(
        dem: GridSource,
        region: Region,
        *,
        radius_km: float,
        density: float | GridSource,
        method: str,
        sea: bool,
        planar: bool,
        reference_km: float | None,
        on_ground: bool = True,
    ) -> TerrainJob:
        """Check the options, and read what points in `region` need."""
        radius = metres_of(radius_km)
        prisms = require_choice("method", method, METHODS) == "prisms"
        smoothing = 0 if reference_km is None else require_positive("reference_km", reference_km)
        heights = dem_around(dem, region, radius + 300 * smoothing)
        masses = Masses(
            heights,
            radius=radius,
            density=load_density(density, heights),
            sea=sea,
            flat_tops=prisms,
            planar=planar,
        )
        return TerrainJob(masses, on_ground, reference_km)

    @property
    def settings(self) -> dict[str, Any]:
        """What a result records."""
        masses = self.masses
        return {
            "method": METHODS[masses.flat_tops],
            **masses.settings,
            "planar": masses.planar,
            "on_ground": self.on_ground,
            "reference_km": self.reference_km,
        }

    @property
    def reach(self) -> float:
        """How far from a point the DEM has any influence, in metres."""
        if self.reference_km is None:
            return self.masses.reach
        smoothing = SMOOTHING_REACH * 1000 * self.reference_km
        return self.masses.reach + smoothing + 3 * cell_size(self.masses.dem.lattice)

    def within(self, region: Region) -> Self:
        """The same job, with only the data that decides the results in a region."""
        return replace(self, masses=self.masses_around(region))

    @cached_property
    def _residual(self) -> Masses | None:
        if self.reference_km is None:
            return None
        return replace(self.masses, base=smoothed(self.masses.dem, 1000 * self.reference_km))

    def __call__(self, places: Places) -> Outcome:
        """The result columns at points, and the points that fail."""
        masses, points = self.masses, (places.latitude, places.longitude, places.height)
        effect = masses.effect(*points, surface=self.on_ground)
        columns = _named("terrain", effect)
        columns["bouguer_effect"] = harmonic(masses, effect, *points).gravity
        if self.on_ground:
            columns["terrain_correction"] = effect.correction
        if self._residual is not None:
            residual = residual_effect(self._residual, *points, surface=self.on_ground)
            columns |= _named("residual", residual)
        columns["coverage"] = effect.coverage
        return Outcome(columns, failures_on(masses, *points))


def terrain_effects(
    dem: GridSource,
    stations: TableSource,
    *,
    radius_km: float = 50.0,
    density: float | GridSource = CRUST_DENSITY,
    method: str = "surface",
    sea: bool = True,
    planar: bool = False,
    on_ground: bool = True,
    reference_km: float | None = None,
    tiles: Tiles | None = None,
) -> pl.DataFrame:
    """The attraction and potential of the terrain at stations, by Newton's integral.

    Args:
        dem: Heights above sea level, in metres.
        stations: `latitude`, `longitude` and perhaps `height`, which otherwise comes from the DEM.
        radius_km: How far from each station the masses count: from three cells to 500 km.
        density: In kg/m³: a number or a grid.
        method: "surface" takes the terrain as a smooth surface through the DEM's nodes.
            "prisms" takes each cell as a flat-topped prism, and fits none to the station.
        sea: Whether negative heights lie under sea water. Pass False for land below sea level.
        planar: Whether to leave out the Earth's curvature.
        on_ground: Whether the stations stand on the land or float on the sea, so that the surface
            is bent to meet them. Pass False for points in the air, in boreholes or on the sea bed.
        reference_km: If given, the residual terrain is computed too: the masses between the DEM
            and its smoothed self, in which waves of this length are halved.
        tiles: To compute in tiles, on a cluster or with a work directory; see `Tiles`.

    Returns:
        The stations with `terrain_gravity` (downward, mGal), `terrain_xi` and `terrain_eta`
        (arcseconds), `terrain_potential` (m²/s²), `bouguer_effect` (mGal, to take off a free-air
        anomaly), on the ground `terrain_correction` (mGal), with a reference `residual_gravity`,
        `residual_xi`, `residual_eta` and `residual_potential`, and `coverage` and `status`.

    Examples:
        A plateau 100 m high attracts almost as an infinite plate does, with 11.20 mGal:

        >>> import numpy as np, xarray as xr, geoplumb as gp
        >>> axis = np.linspace(-0.5, 0.5, 101)
        >>> dem = xr.DataArray(np.full((101, 101), 100.0), {"latitude": axis, "longitude": axis})
        >>> result = gp.terrain_effects(dem, {"latitude": [0.0], "longitude": [0.0]}, radius_km=9)
        >>> round(result["terrain_gravity"][0], 1)
        11.1
    """
    table, places = load_stations(stations)
    job = TerrainJob.over(
        dem,
        places.region,
        radius_km=radius_km,
        density=density,
        method=method,
        sea=sea,
        planar=planar,
        reference_km=reference_km,
        on_ground=on_ground,
    )
    if on_ground:
        check_heights(job.masses.dem, places, sea=sea)
    return job.at_stations(table, places, tiles)


def terrain_effects_grid(
    dem: GridSource,
    region: RegionLike,
    spacing: float | str,
    *,
    radius_km: float = 50.0,
    density: float | GridSource = CRUST_DENSITY,
    method: str = "surface",
    sea: bool = True,
    planar: bool = False,
    reference_km: float | None = None,
    tiles: Tiles | None = None,
) -> xr.Dataset:
    """`terrain_effects` on the ground at the nodes of a grid.

    Args:
        dem: Heights above sea level, in metres.
        region: West, east, south and north, in degrees.
        spacing: In degrees, or as text such as "1m" or "30s".
        radius_km: As in `terrain_effects`.
        density: Likewise.
        method: Likewise.
        sea: Likewise.
        planar: Likewise.
        reference_km: Likewise.
        tiles: Likewise.

    Returns:
        The same quantities, and `height`. A node that cannot be computed is NaN.
    """
    lattice = Lattice.over(region, spacing)
    job = TerrainJob.over(
        dem,
        lattice.region,
        radius_km=radius_km,
        density=density,
        method=method,
        sea=sea,
        planar=planar,
        reference_km=reference_km,
    )
    return job.on_grid(lattice, tiles)
