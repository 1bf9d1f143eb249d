"""The covariance function of a geoid's heights and slopes, and its estimation from deflections.

In any one direction the slope has the variance `sigma`² + `tilt`². Across that direction its
covariance at the distance d is `sigma`² (1 + d² / `length`²) ** -`decay` + `tilt`². Everything
else follows from slopes being derivatives of one surface.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from .._fitting import Whitener
from .._geodesy.arrays import FloatArray, IntArray, floats
from .._geodesy.constants import ARCSECOND, EARTH_RADIUS
from .._geodesy.ellipsoid import GRS80
from .footprint import Footprint, local_axes
from .observed import Slopes
from .tiles import split

_SAMPLE = 100
"""The most stations in one term of the composite likelihood."""

_SAMPLES = 12
"""The most tiles that the likelihood takes."""

NOWHERE = np.empty((0, 9))


def sites(latitude: FloatArray, longitude: FloatArray) -> FloatArray:
    """Positions, then the directions south and west, scaled so that slopes are xi and eta in ″."""
    horizon = -local_axes(latitude, longitude)[:, 1:].reshape(-1, 6)
    return floats(np.hstack([GRS80.cartesian(latitude, longitude) * ARCSECOND, horizon]))


class Quantities(NamedTuple):
    """The heights at some `sites`, followed by xi and eta, site after site, at others."""

    heights: FloatArray = NOWHERE
    slopes: FloatArray = NOWHERE


@dataclass(frozen=True)
class CovarianceFunction:
    """Slopes in arcseconds and `length` in metres; `noise` is the observations' variance factor."""

    sigma: float
    length: float
    decay: float
    tilt: float
    noise: float

    def __call__(self, rows: Quantities, columns: Quantities) -> FloatArray:
        """The generalised covariance: sums of heights must have weights that add up to zero."""
        parameters = (self.sigma**2, self.length * ARCSECOND, self.decay, self.tilt**2)
        return _core.slope_covariance(parameters, rows, columns)

    def noise_variances(self, slopes: Slopes) -> FloatArray:
        """The variance of each observation about the field.

        Sigmas that are too large are scaled down. What is missing from ones that are too small
        is terrain or other detail, which is the same for good and poor stations.
        """
        rounding = 1e-9 * (self.sigma**2 + self.tilt**2)
        return min(self.noise, 1) * slopes.sigmas**2 + slopes.excess(self.noise) + rounding


def _minimise(function: Callable[[FloatArray], float], start: FloatArray) -> FloatArray:
    """Nelder and Mead's (1965) simplex search, until the values agree to 0.05."""
    points = start + np.vstack([np.zeros(len(start)), np.eye(len(start))])
    values = np.array([function(point) for point in points])
    for _ in range(400):
        order = np.argsort(values, kind="stable")
        points, values = points[order], values[order]
        if values[-1] - values[0] < 0.05:
            break
        centre = points[:-1].mean(axis=0)
        away = centre - points[-1]
        trial = centre + away
        value = function(trial)
        if value < values[0] or value >= values[-2]:
            other = centre + away * (
                2 if value < values[0] else 0.5 if value < values[-1] else -0.5
            )
            if (other_value := function(other)) < value:
                trial, value = other, other_value
        if value < values[-1]:
            points[-1], values[-1] = trial, value
        else:
            points[1:] = (points[0] + points[1:]) / 2
            values[1:] = [function(point) for point in points[1:]]
    return np.asarray(points[values.argmin()])


def _samples(area: Footprint) -> list[IntArray]:
    """Compact groups of stations for the short distances, and one of all parts for the long."""
    tiles = [tile.members for tile in split(area.points, _SAMPLE)]
    if len(tiles) == 1:
        return tiles
    return [*tiles[:: math.ceil(len(tiles) / _SAMPLES)], area.spread(_SAMPLE)]


def _deviance(
    function: CovarianceFunction, samples: Sequence[Slopes], at: Sequence[Quantities]
) -> float:
    """Minus twice the logarithm of the likelihood, with the samples taken as independent."""
    total = 0.0
    for sample, quantities in zip(samples, at, strict=True):
        seen = sample.observed.ravel()
        covariance = function(quantities, quantities)
        covariance.flat[:: len(seen) + 1] += function.noise_variances(sample).ravel()
        whiten = Whitener(covariance if seen.all() else covariance[np.ix_(seen, seen)])
        total += whiten.log_determinant + np.square(whiten(sample.values.ravel()[seen])).sum()
    return total


def estimate_covariance(area: Footprint, slopes: Slopes) -> CovarianceFunction:
    """The most likely function. Wide log-normal priors keep it sensible for few stations."""
    spacing = EARTH_RADIUS * math.sqrt(12 * area.points.std(axis=0).prod() / len(slopes))
    tilt = math.sqrt(np.mean(slopes.mean**2) + (slopes.scatter / 10) ** 2)
    prior = np.log([slopes.scatter, 2 * spacing, 1.0, tilt, 1.0])
    width = np.array([1, 1.5, 1, 1.5, 1])
    samples = [slopes.part(members) for members in _samples(area)]
    at = [Quantities(slopes=sites(sample.latitude, sample.longitude)) for sample in samples]

    def function(steps: FloatArray) -> CovarianceFunction:
        return CovarianceFunction(*np.exp(prior + width * np.clip(steps, -9, 9)).tolist())

    def objective(steps: FloatArray) -> float:
        return _deviance(function(steps), samples, at) + float(steps @ steps)

    return function(_minimise(objective, np.zeros(len(prior))))
