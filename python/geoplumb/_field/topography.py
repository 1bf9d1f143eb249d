"""What the terrain and the atmosphere add to gravity, and give back to the geoid.

Every form takes from each anomaly the plate between the ground and a reference surface, the DEM
smoothed to the global model's resolution, so that what is left can be gridded. The same plates, as
a layer on a grid of their own, go back into Stokes's integral.

The residual terrain model takes the exact attraction of those masses out to a radius instead. At a
station it then adds what their exact potential there has beyond that of the layer. This is a small
and local term, so the result does not depend on the radius, only its accuracy does.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from .._geodesy.arrays import FloatArray
from .._geodesy.blocks import block_lattice, block_sums
from .._geodesy.checks import require_choice
from .._geodesy.constants import EARTH_RADIUS, METRES_PER_DEGREE, SEA_DENSITY, plate_gradient
from .._geodesy.grid import Grid
from .._geodesy.places import Places
from .._geodesy.region import Region
from .._terrain import (
    SMOOTHING_REACH,
    Effect,
    Masses,
    condensation_geoid,
    condensation_gravity,
    dem_heights,
    ground_heights,
    residual_effect,
    smoothed,
    taper_weight,
    terrain_correction,
)
from .._terrain.dem import cell_size, cut_out, mended
from .._terrain.engine import LONGEST_RADIUS
from .._terrain.stations import metres_of

FORMS = ("residual", "bouguer", "faye", "condensation")
_TAPER = 0.5
_LONGEST_WAVE = 220_000.0
_RADIUS = 30_000.0
_LAYER_CELLS = 24
"""The cells of the residual terrain's layer in its radius."""


def atmospheric_correction(height: FloatArray) -> FloatArray:
    """The attraction of the air above a point, in mGal, which normal gravity counts as below it.

    Wenzel's (1985) fit to the IAG's table, which Tsen (1992, section 3.6) uses.
    """
    height = np.maximum(np.nan_to_num(height), 0)
    return np.asarray(0.874 - 9.9e-5 * height + 3.56e-9 * height**2)


@dataclass(frozen=True)
class FadedNewton:
    """The kernel that gives a layer's potential as far as the terrain engine counts its masses."""

    cap: float
    # The fading is smooth to first order only. The polynomial's ripples cancel in the sum.
    _tolerance: ClassVar[float] = 2e-4

    def _fading(self, t: FloatArray) -> FloatArray:
        distance = 2 * EARTH_RADIUS * np.sqrt(t)
        return taper_weight(distance, self.cap * METRES_PER_DEGREE, _TAPER)

    def _value(self, t: FloatArray) -> FloatArray:
        return np.asarray(self._fading(t) / np.sqrt(t))

    def _slope(self, t: FloatArray) -> FloatArray:
        # The engine fades the attraction of each mass; this is not the slope of a faded potential.
        return np.asarray(-self._fading(t) / (2 * t**1.5))


@dataclass(frozen=True, eq=False)
class Topography:
    """A DEM and how it is used. Lengths are in metres; `cell` is the longest side of any cell."""

    dem: Grid
    form: str
    density: float
    sea: bool
    radius: float
    wavelength: float
    cell: float

    @staticmethod
    def chosen(
        dem: Grid, degree: int, form: str, density: float, sea: bool, radius_km: float | None
    ) -> "Topography":
        """With a reference surface as smooth as a global model of `degree`."""
        cell = cell_size(dem.lattice)
        radius = min(max(_RADIUS, 8 * cell), LONGEST_RADIUS)
        radius = radius if radius_km is None else metres_of(radius_km)
        wavelength = max(min(2 * math.pi * EARTH_RADIUS / degree, _LONGEST_WAVE), 6 * cell)
        form = require_choice("terrain", form, FORMS)
        return Topography(dem, form, float(density), bool(sea), radius, wavelength, cell)

    @property
    def settings(self) -> dict[str, object]:
        """What a result records."""
        return {
            "terrain": self.form,
            "density": self.density,
            "sea": self.sea,
            "radius_km": self.radius / 1000,
            "reference_wavelength_km": self.wavelength / 1000,
        }

    @property
    def condenses(self) -> bool:
        """Whether Stokes's integral gives the cogeoid, and not the height anomaly."""
        return self.form in ("faye", "condensation")

    def within(self, region: Region) -> "Topography":
        """With as much of the DEM as decides the results in a region."""
        reach = 2 * self.radius + SMOOTHING_REACH * self.wavelength + 8 * self.cell
        window = cut_out(self.dem, region, reach)
        return self if window.lattice == self.dem.lattice else replace(self, dem=window)

    @cached_property
    def base(self) -> Grid:
        """The reference surface."""
        return smoothed(self.dem, self.wavelength)

    def masses(self, base: Grid | None = None) -> Masses:
        """The masses above `base`, or above sea level."""
        return Masses(
            self.dem,
            radius=self.radius,
            base=base,
            density=self.density,
            taper=_TAPER,
            sea=self.sea,
        )

    def grounded(self, places: Places) -> Places:
        """`places`, with the ground's height where they have none; NaN off the DEM."""
        lacking, height = np.isnan(places.height), places.height.copy()
        height[lacking] = ground_heights(
            self.dem, places.latitude[lacking], places.longitude[lacking], self.sea
        )
        return replace(places, height=height)

    def plate(self, height: FloatArray) -> FloatArray:
        """The attraction of a plate from sea level to `height`, in mGal."""
        water = plate_gradient(SEA_DENSITY) * np.minimum(height, 0) if self.sea else 0
        return np.asarray(plate_gradient(self.density) * height - water)

    def effect(self, places: Places, *quantities: str) -> Effect:
        """What the residual terrain does at places on the ground."""
        where = places.latitude, places.longitude, places.height
        return residual_effect(self.masses(self.base), *where, quantities=quantities)

    def gravity(self, places: Places) -> FloatArray:
        """What is taken from anomalies before they are gridded, in mGal; NaN off the DEM."""
        if self.form == "residual":
            return self.effect(places, "gravity").gravity
        where = places.latitude, places.longitude
        ground = dem_heights(self.dem, *where)
        at_sea = self.sea & (ground < 0) & (np.abs(places.height) < 1)
        gravity = self.plate(np.where(at_sea, ground, places.height) + 0 * ground)
        gravity -= self.plate(dem_heights(self.base, *where))
        if self.form == "faye":
            gravity -= terrain_correction(self.masses(), *where, places.height)
        return gravity

    def layer(self, spacing: float) -> tuple[Grid, float]:
        """The plates in mGal, as means over cells, and the size of those in degrees.

        `spacing` is that of the gravity data's grid, in degrees.
        """
        exact = self.form == "residual"
        size = self.radius / _LAYER_CELLS if exact else spacing * METRES_PER_DEGREE
        lattice, factors = self.dem.lattice, (max(round(size / self.cell), 1),) * 2
        blocks, heights = block_lattice(lattice, factors), mended(self.dem.values)
        plates = np.nan_to_num(self.plate(heights) - self.plate(self.base.values), copy=False)
        plates = block_sums(lattice, plates, factors) / factors[0] ** 2
        if self.form == "condensation":
            correction = condensation_gravity(
                self.dem, *blocks.nodes(), radius=self.radius, density=self.density
            )
            plates += np.nan_to_num(correction).reshape(blocks.shape)
        return Grid(blocks, {"plates": plates}), factors[0] * self.cell / METRES_PER_DEGREE

    def indirect_effect(self, places: Places) -> FloatArray:
        """The geoid's height above the cogeoid (Tsen 1992, eq. 3.5.5; for Faye, its first term)."""
        radius = self.radius if self.form == "condensation" else None
        where = places.latitude, places.longitude, places.height
        return condensation_geoid(self.dem, *where, radius=radius, density=self.density)
