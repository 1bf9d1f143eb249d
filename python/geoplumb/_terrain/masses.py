"""The masses of a DEM, and what they do at points."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._geodesy.arrays import FloatArray, floats
from .._geodesy.checks import require_choice, require_number
from .._geodesy.constants import (
    ARCSECOND,
    CRUST_DENSITY,
    FREE_AIR_GRADIENT,
    MGAL,
    NEWTON,
    SEA_DENSITY,
)
from .._geodesy.ellipsoid import GRS80
from .._geodesy.errors import InputError
from .._geodesy.grid import Grid
from .._geodesy.lattice import Lattice
from .dem import dem_heights, mended
from .engine import Columns, covered, reach_of, require_radius

QUANTITIES: tuple[str, ...] = ("gravity", "deflection", "potential", "correction")

BYTES_PER_HEIGHT = 48
"""About what the reductions hold for each node of a DEM."""

_INTEGRALS = {frozenset(["gravity"]): "gravity", frozenset(["deflection"]): "horizontal"}
"""The cheaper integrals of the engine, by the quantities that they give."""

_LIGHTEST, _HEAVIEST = 100.0, 10_000.0


def taper_weight(distance: ArrayLike, radius: float, taper: float) -> FloatArray:
    """The share of the masses that counts at `distance`.

    It is one out to `radius * (1 - taper)`, and falls from there as a cubic to zero at `radius`.
    """
    inside = radius - np.asarray(distance, dtype=float)
    return _smoothstep(inside / (taper * radius)) if taper else (inside > 0).astype(float)


def _smoothstep(t: FloatArray) -> FloatArray:
    t = np.clip(t, 0, 1)
    return t * t * (3 - 2 * t)


def require_density(density: float | Grid) -> None:
    """Refuse a density that cannot be in kg/m³."""
    if isinstance(density, Grid):
        known = density.values[np.isfinite(density.values)]
        extremes = [known.min(), known.max()] if known.size else []
    else:
        extremes = [require_number("density", density)]
    for value in extremes:
        if not _LIGHTEST <= value <= _HEAVIEST:
            raise InputError(f"a density of {value:g} is not in kg/m³; the crust has about 2670")


def arcseconds_per_mgal(latitude: FloatArray, height: FloatArray) -> FloatArray:
    """The deflection that a horizontal attraction of 1 mGal causes."""
    return 1 / ((GRS80.gravity(latitude) - FREE_AIR_GRADIENT * height) * ARCSECOND)


@dataclass(frozen=True, eq=False)
class Effect:
    """What masses do at points. A quantity that was not asked for is NaN.

    Attributes:
        gravity: The downward attraction, in mGal.
        xi: The deflection in the meridian, in arcseconds; negative for a mass to the north.
        eta: The deflection in the prime vertical; negative for a mass to the east.
        potential: In m²/s².
        coverage: The share of each point's disc that the DEM covers.
        correction: The terrain correction, in mGal; see `terrain_correction`.
    """

    gravity: FloatArray
    xi: FloatArray
    eta: FloatArray
    potential: FloatArray
    coverage: FloatArray
    correction: FloatArray


@dataclass(frozen=True, eq=False)
class Masses:
    """The masses between a base and a DEM, within a radius of each point.

    Attributes:
        dem: The heights. Narrow holes are filled; wider ones have no mass.
        radius: In metres.
        base: A reference surface on the DEM's lattice; sea level if None.
        density: In kg/m³. Where a grid of it has no value, the crust's conventional one applies.
        taper: The share of the radius over which the masses fade; see `taper_weight`.
        sea: Whether negative heights lie under sea water, and are not dry land.
        flat_tops: Whether each cell is a flat-topped prism, never fitted to a station.
        planar: Whether the Earth's curvature is left out.
    """

    dem: Grid
    _: KW_ONLY
    radius: float
    base: Grid | None = None
    density: float | Grid = CRUST_DENSITY
    taper: float = 0.0
    sea: bool = True
    flat_tops: bool = False
    planar: bool = False

    def __post_init__(self) -> None:
        require_radius(self.dem.lattice, self.radius)
        require_number("taper", self.taper, 0, 1)
        require_density(self.density)
        if self.base is not None and self.base.lattice.shape != self.dem.lattice.shape:
            raise InputError("the reference surface must have the nodes of the DEM")

    @property
    def reach(self) -> float:
        """How far from a point the grids have any influence on its result, in metres."""
        return reach_of(self.dem.lattice, self.radius)

    @property
    def settings(self) -> dict[str, Any]:
        """What a result records of the masses."""
        density = "gridded" if isinstance(self.density, Grid) else self.density
        return {"radius_km": self.radius / 1000, "density": density, "sea": bool(self.sea)}

    @cached_property
    def columns(self) -> Columns:
        """The masses as the engine takes them."""
        return Columns(
            self.dem.lattice,
            mended(self.dem.values),
            self.radius,
            base=None if self.base is None else mended(self.base.values),
            density=self._density_on(self.dem.lattice),
            water=SEA_DENSITY * self.sea,
            taper=self.taper,
            flat_tops=self.flat_tops,
            planar=self.planar,
        )

    def _density_on(self, lattice: Lattice) -> float | FloatArray:
        if not isinstance(self.density, Grid):
            return float(self.density)
        rows = range(lattice.rows)
        bands = (lattice.part(rows[i : i + 64], range(lattice.columns)) for i in rows[::64])
        values = np.concatenate([self.density_at(*band.nodes()) for band in bands])
        return values.reshape(lattice.shape)

    def density_at(self, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        """The density of the rock at points."""
        if not isinstance(self.density, Grid):
            return np.full(len(latitude), float(self.density))
        return np.nan_to_num(self.density.bilinear(latitude, longitude), nan=CRUST_DENSITY)

    def lift(self, latitude: FloatArray, longitude: FloatArray, ground: FloatArray) -> FloatArray:
        """How far the DEM must be raised to meet the `ground` heights.

        Over the sea, a point that is low beside the water's depth is afloat and raises nothing.
        """
        own = dem_heights(self.dem, latitude, longitude)
        lift = ground - own
        if self.sea:
            wet = own < 0
            lift[wet] *= _smoothstep(ground[wet] / -own[wet])
        return np.nan_to_num(lift)

    def effect(
        self,
        latitude: FloatArray,
        longitude: FloatArray,
        height: FloatArray,
        *,
        surface: bool | FloatArray = True,
        quantities: Collection[str] = QUANTITIES,
    ) -> Effect:
        """The attraction and potential at points on, above or inside the masses.

        They are NaN off the DEM, over a hole, and where the disc comes close to a pole.

        Args:
            latitude: In degrees.
            longitude: In degrees.
            height: Above sea level, in metres.
            surface: True if the points stand on the ground, so that the DEM is bent to meet
                them within two cells; False to take the DEM as it is; or the ground's heights.
            quantities: Those of `QUANTITIES` that are wanted.
        """
        latitude, longitude, height = floats(latitude), floats(longitude), floats(height)
        wanted = {require_choice("quantity", name, QUANTITIES) for name in quantities}
        if self.base is not None:
            wanted.discard("correction")
        integral = _INTEGRALS.get(frozenset(wanted), "all")
        if isinstance(surface, np.ndarray) or surface:
            ground = surface if isinstance(surface, np.ndarray) else height
            lift = self.lift(latitude, longitude, ground)
        else:
            lift = np.zeros(len(height))
        down, north, east, potential, plate = self.columns.integrals(
            latitude, longitude, height, lift, integral
        )
        coverage, gap = covered(self.dem, latitude, longitude, self.radius)

        def unit(name: str, factor: float) -> FloatArray:
            return np.where((gap > 0) & (name in wanted), NEWTON * factor, np.nan)

        tilt = unit("deflection", -1 / MGAL) * arcseconds_per_mgal(latitude, height)
        return Effect(
            down * unit("gravity", 1 / MGAL),
            north * tilt,
            east * tilt,
            potential * unit("potential", 1.0),
            coverage,
            (plate - down) * unit("correction", 1 / MGAL),
        )
