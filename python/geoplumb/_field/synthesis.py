"""The disturbing potential of a global model, and what follows from it."""

import math
from dataclasses import dataclass, field

import numpy as np

from .. import _core
from .._geodesy.arrays import FloatArray, floats
from .._geodesy.constants import ARCSECOND, EARTH_RADIUS, MGAL
from .._geodesy.ellipsoid import GRS80, Ellipsoid
from .._geodesy.lattice import Lattice
from .._geodesy.model import GlobalModel
from .._geodesy.places import Places
from .._geodesy.region import Region

_TAPS = 12
"""The nodes in each direction that the core interpolates between."""
_NODES_PER_WAVE = 6
"""With `_TAPS`, this interpolates the highest degree to 5e-5 of its size, and lower ones better."""
_BAND = 256
"""The rows of the auxiliary grid that are held at once."""


@dataclass(frozen=True, eq=False)
class ModelField:
    """A global model less the normal field. Heights are above the ellipsoid; NaN counts as zero."""

    gm: float
    radius: float
    cosine: FloatArray = field(repr=False)
    sine: FloatArray = field(repr=False)
    ellipsoid: Ellipsoid

    @staticmethod
    def of(model: GlobalModel, ellipsoid: Ellipsoid = GRS80) -> "ModelField":
        """The field of `model`, with the term of degree zero that its own GM gives."""
        normal = ellipsoid.zonal_coefficients()[: model.max_degree + 1]
        scale = (ellipsoid.semimajor_axis / model.radius) ** np.arange(len(normal))
        cosine = floats(model.cosine).copy()
        cosine[: len(normal), 0] -= normal * scale * (ellipsoid.gm / model.gm)
        return ModelField(model.gm, model.radius, cosine, floats(model.sine), ellipsoid)

    @property
    def degrees(self) -> FloatArray:
        """Each degree from zero."""
        return np.arange(len(self.cosine), dtype=float)

    def height_anomaly(self, places: Places, weights: FloatArray | float = 1.0) -> FloatArray:
        """The potential over normal gravity, in metres. `weights` are factors by degree."""
        potential = self._sums(places, weights * np.ones_like(self.degrees), gradient=False)[0]
        latitude, height = _profile(places)
        return _scaled(potential, 1 / (self.ellipsoid.gravity(latitude, height) * MGAL))

    def anomaly(self, places: Places) -> FloatArray:
        """The gravity anomaly in spherical approximation, in mGal."""
        sums = self._sums(places, self.degrees - 1, gradient=False)[0]
        return _scaled(
            sums, 1 / (np.hypot(*self.ellipsoid.meridian_plane(*_profile(places))) * MGAL)
        )

    def quantities(self, places: Places) -> dict[str, FloatArray]:
        """Height anomaly, gravity anomaly, gravity disturbance, xi and eta."""
        sums = self._sums(places, np.ones_like(self.degrees), gradient=True)
        potential, down, north, east = sums
        latitude, height = _profile(places)
        across, up = self.ellipsoid.meridian_plane(latitude, height)
        radius, gravity = np.hypot(across, up), self.ellipsoid.gravity(latitude, height) * MGAL
        to_angle = -1 / (radius * gravity * ARCSECOND)
        # The ellipsoid's horizon dips to the north against the sphere's.
        dip = np.radians(latitude) - np.arctan2(up, across)
        return {
            "height_anomaly": _scaled(potential, 1 / gravity),
            "gravity_anomaly": _scaled(down - 2 * potential, 1 / (radius * MGAL)),
            "gravity_disturbance": _scaled(down, 1 / (radius * MGAL)),
            "xi": _scaled(north, to_angle * np.cos(dip)) + _scaled(down, to_angle * np.sin(dip)),
            "eta": _scaled(east, to_angle),
        }

    def _sums(self, places: Places, weights: FloatArray, *, gradient: bool) -> FloatArray:
        """The weighted potential, then `-r d/dr`, `d/dφ` and `d/dλ / cos φ` of it if asked."""
        series = _Series(self, floats(weights * (self.gm / self.radius)), gradient)
        latitude, height = _profile(places)
        if places.lattice is not None and len(latitude) == places.lattice.rows:
            sums = series.on_grid(latitude, height, places.lattice.longitudes)
            return sums.transpose(1, 0, 2).reshape(series.fields, -1)
        sums = np.empty((len(places), series.fields))
        height = np.broadcast_to(height, latitude.shape)
        band = np.floor(latitude / (_BAND * series.step))
        direct = np.ones(len(places), dtype=bool)
        for number in range(int(band.min(initial=0)), int(band.max(initial=0)) + 1):
            rows = np.flatnonzero(band == number)
            found = series.interpolated(latitude[rows], places.longitude[rows], height[rows])
            if found is not None:
                sums[rows], direct[rows] = found, False
        # Points at like latitudes can skip the same orders.
        rows = np.flatnonzero(direct)[np.argsort(np.abs(latitude[direct]), kind="stable")]
        sums[rows] = series.at_points(latitude[rows], height[rows], places.longitude[rows])
        return sums.T


def _profile(places: Places) -> tuple[FloatArray, FloatArray]:
    """The latitudes and heights: one for each row of a level lattice, else for each place."""
    height = np.nan_to_num(places.height)
    level = len(height) > 0 and height.min() == height.max()
    latitude = places.lattice.latitudes if places.lattice and level else places.latitude
    return latitude, np.asarray(height[0]) if level else height


def _scaled(values: FloatArray, factors: FloatArray) -> FloatArray:
    """`values` times a factor for each, or for each row of them."""
    if not len(values):
        return values
    return (values.reshape(len(factors), -1) * factors[:, None]).ravel()


@dataclass(frozen=True, eq=False)
class _Series:
    model: ModelField
    weights: FloatArray
    gradient: bool

    @property
    def fields(self) -> int:
        return 4 if self.gradient else 1

    @property
    def step(self) -> float:
        """The spacing of the auxiliary grid, at most."""
        return 360 / (_NODES_PER_WAVE * max(len(self.weights), 180))

    def _run(
        self, latitude: FloatArray, height: FloatArray, longitude: FloatArray, grid: bool
    ) -> FloatArray:
        across, up = self.model.ellipsoid.meridian_plane(latitude, height)
        circles = np.arctan2(up, across).ravel(), (self.model.radius / np.hypot(across, up)).ravel()
        coefficients = self.model.cosine, self.model.sine, self.weights
        return _core.synthesize(coefficients, circles, np.radians(longitude), self.gradient, grid)

    def at_points(
        self, latitude: FloatArray, height: FloatArray, longitude: FloatArray
    ) -> FloatArray:
        """By point, then field."""
        return self._run(latitude, height, longitude, False).reshape(-1, self.fields)

    def on_grid(
        self, latitude: FloatArray, height: FloatArray, longitude: FloatArray
    ) -> FloatArray:
        """By circle, then field, then longitude."""
        return self._run(latitude, height, longitude, True).reshape(-1, self.fields, len(longitude))

    def interpolated(
        self, latitude: FloatArray, longitude: FloatArray, height: FloatArray
    ) -> FloatArray | None:
        """As `at_points`, from grids at a few heights; None if that would not be faster."""
        if len(latitude) < 2 * _TAPS:
            return None
        # Toward the poles the ellipsoid sinks into the model's sphere, and the high degrees grow.
        radius = np.hypot(
            *self.model.ellipsoid.meridian_plane(np.abs(latitude).max(), height.min())
        )
        growth = max(float(self.model.radius / radius) ** len(self.weights) / 30, 1)
        step = self.step / growth ** (1 / _TAPS)
        rows, columns = Lattice(0, 0, step, step, 1, 1).span(Region.around(latitude, longitude))
        rows, columns = (range(x.start - _TAPS // 2, x.stop + _TAPS // 2) for x in (rows, columns))
        degrees, middle, spread = (
            len(self.weights),
            (height.max() + height.min()) / 2,
            np.ptp(height) / 2,
        )
        # A degree n falls with height as exp(-n h / R), whose Chebyshev series this bounds.
        decay, levels = (degrees + 1) * spread / EARTH_RADIUS, 1
        tolerance = 4e-9 * degrees / growth
        while levels < 20 and 2 * (decay / 2) ** levels / math.factorial(levels) > tolerance:
            levels += 1
        # Costs in vector operations.
        circle = degrees**2 * (4 + self.fields) / 16
        row = circle + degrees * len(columns) * self.fields / 3
        cost = levels * (len(rows) * row + len(latitude) * _TAPS**2 * self.fields)
        if levels == 20 or cost > len(latitude) * (circle + 4 * degrees * self.fields):
            return None
        knots = np.polynomial.chebyshev.chebpts1(levels)
        latitudes, longitudes = (step * np.array(x, dtype=float) for x in (rows, columns))
        grid = self.on_grid(latitudes[:, None], middle + spread * knots, longitudes)
        grid = floats(grid.reshape(len(rows), -1, len(columns)).transpose(0, 2, 1))
        lattice = Lattice(latitudes[0], longitudes[0], step, step, *grid.shape[:2])
        channels = _core.interpolate(grid, *lattice.locate(latitude, longitude))
        basis = np.polynomial.chebyshev.chebvander
        shares = basis((height - middle) / (spread or 1), levels - 1)
        shares = np.einsum("pk,kl->pl", shares, np.linalg.inv(basis(knots, levels - 1)))
        sums = np.einsum("pl,plf->pf", shares, channels.reshape(-1, levels, self.fields))
        return np.asarray(sums)
