"""The geoid as a polynomial fitted to its slopes (Merry 1975, section 3.2)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._fitting import (
    Solution,
    Whitener,
    fit_functionals,
    functionals,
    surface_design,
    tensor_terms,
)
from .._geodesy.arrays import FloatArray
from .._geodesy.constants import ARCSECOND
from .._geodesy.ellipsoid import GRS80
from .._geodesy.errors import InputError, warn
from .._geodesy.memory import require_memory
from .._geodesy.region import Region
from .constraints import Heights
from .footprint import Footprint
from .observed import Slopes

MAX_ORDER = 60

_TRIED_ORDERS = (10, 20, 30, 40)
"""Cross-validation goes up to each of these in turn, while the best order is near the highest."""

_WORST = 2.0
"""In cross-validation no error counts for more than this many times the deflections' scatter.

A station at a corner is extrapolated from the others, and would otherwise decide alone.
"""

_LOOSEST = 1 / 3
"""A chosen order's slopes have an rms sigma over the area of at most this part of that scatter.

Cross-validation sees only the stations, and not how the surface swings in the gaps between them.
"""

_CHUNK = 2048
"""Points whose design matrix is held at once."""


@dataclass(frozen=True)
class Chart:
    """Merry's coordinates (eq. 3.4) in radians, scaled so that the stations span -1 to 1."""

    region: Region
    half_width: float

    @staticmethod
    def around(area: Footprint) -> "Chart":
        """The chart of these stations."""
        if area.round_a_pole:
            raise InputError(
                "the stations span more than 180 degrees of longitude, or surround a pole, which "
                "the polynomial cannot; use the method collocation"
            )
        easting = Chart(area.region, 1.0).functionals(area.latitude, area.longitude)[:, 0, 1]
        return Chart(area.region, float(np.abs(easting).max()))

    def functionals(self, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        """For each point, the three functionals that give height, xi and eta."""
        region, angle = self.region, np.radians(latitude)
        half_height = math.radians(region.north - region.south) / 2
        east = np.radians(region.unwrap(longitude) - (region.west + region.east) / 2)
        x = (angle - math.radians(region.south)) / half_height - 1
        y = east * np.cos(angle) / self.half_width
        south, west = (-1 / (radius * ARCSECOND) for radius in GRS80.radii(latitude))
        # Off the central meridian, a step to the north changes y too.
        xi = functionals(
            x, y, 0, south / half_height, -south * east * np.sin(angle) / self.half_width
        )
        eta = functionals(x, y, 0, 0, west / self.half_width)
        return np.stack([functionals(x, y), xi, eta], axis=1)


@dataclass(frozen=True, eq=False)
class Polynomial:
    """A fitted polynomial. `root @ root.T` is the covariance of its Legendre coefficients.

    `orders` has a row for each order tried: the order, the variance factor, and the rms in
    arcseconds of predicting each station from the others, which is NaN if the order was given.
    """

    chart: Chart
    order: int
    coefficients: FloatArray
    root: FloatArray
    orders: FloatArray

    def _design(self, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        at = self.chart.functionals(latitude, longitude).reshape(-1, 5)
        return surface_design(tensor_terms(self.order), at)

    def predict(self, latitude: FloatArray, longitude: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Height, xi and eta at each point, and their 3 by 3 covariance matrix."""
        values, blocks = np.empty((len(latitude), 3)), np.empty((len(latitude), 3, 3))
        for start in range(0, len(latitude), _CHUNK):
            part = slice(start, start + _CHUNK)
            design = self._design(latitude[part], longitude[part])
            values[part] = (design @ self.coefficients).reshape(-1, 3)
            spread = (design @ self.root).reshape(len(design) // 3, 3, -1)
            blocks[part] = spread @ spread.transpose(0, 2, 1)
        return values, blocks

    def covariance(self, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        """The covariance matrix of height, xi and eta, point after point (eq. 3.27)."""
        spread = self._design(latitude, longitude) @ self.root
        return np.asarray(spread @ spread.T)

    @property
    def variance_factor(self) -> float:
        """That of the slopes (eq. 3.25); one if there is no redundancy."""
        return float(np.nan_to_num(self.orders[self.order - 1, 1], nan=1.0))

    @property
    def settings(self) -> dict[str, Any]:
        """What was chosen or estimated."""
        return {"order": self.order}


def _unknowns(order: int) -> int:
    """The number of coefficients that slopes can determine: all but the constant."""
    return (order + 1) ** 2 - 1


def _fit_slopes(at: FloatArray, slopes: Slopes, order: int) -> Solution:
    require_memory(f"a polynomial of order {order}", 200 * _unknowns(order) ** 2, "lower the order")
    seen = slopes.observed
    return fit_functionals(
        tensor_terms(order)[1:], at[:, 1:][seen], slopes.values[seen], slopes.sigmas[seen]
    )


def _cross_validate(at: FloatArray, slopes: Slopes, solution: Solution, highest: int) -> FloatArray:
    """For each order, the weighted rms error of predicting a station from all the others.

    Lower orders come first among the terms, so the orthonormalised terms of the highest order
    give the residuals and each station's 2 by 2 block of the hat matrix for all of them.
    """
    terms, squares = tensor_terms(highest)[1:], np.zeros(highest)
    starts = [_unknowns(order) for order in range(highest)]
    worst = _WORST**2 * slopes.scatter**2

    def by_order(products: FloatArray) -> FloatArray:
        return np.add.reduceat(products, starts, axis=1).cumsum(axis=1)

    for start in range(0, len(slopes), _CHUNK):
        part = slice(start, start + _CHUNK)
        weights = 1 / slopes.sigmas[part]
        xi, eta = (
            surface_design(terms, at[part, 1 + k]) @ solution.root * weights[:, [k]] for k in (0, 1)
        )
        u, v = (
            (slopes.values[part] * weights)[:, [k]] - by_order(rows * solution.projections)
            for k, rows in enumerate((xi, eta))
        )
        a, b, c = 1 - by_order(xi * xi), by_order(xi * eta), 1 - by_order(eta * eta)
        determinant = a * c - b * b
        errors = (c * u + b * v) ** 2 + (b * u + a * v) ** 2
        errors = errors / np.where(determinant > 1e-12, determinant, np.nan) ** 2
        squares += np.fmin(errors, worst * np.square(weights).sum(axis=1)[:, None]).sum(axis=0)
    return np.asarray(np.sqrt(squares / np.sum(slopes.sigmas**-2)))


def _scale(solution: Solution) -> float:
    """The factor for the stations' sigmas (eq. 3.25), which a few residuals cannot lower."""
    return math.sqrt(np.fmax(solution.variance_factor, 1 if solution.redundancy < 10 else 1e-6))


def _looseness(solution: Solution, between: FloatArray) -> FloatArray:
    """For each order, the rms sigma of the slopes `between` stations; infinite if undetermined."""
    highest = math.isqrt(len(solution.root) + 1) - 1
    design = surface_design(tensor_terms(highest)[1:], between[:, 1:].reshape(-1, 5))
    spread = np.sqrt(np.square(design @ solution.root).mean(axis=0).cumsum())
    lower = (solution.truncated(_unknowns(order)) for order in range(1, highest + 1))
    return np.array([_scale(s) * spread[s.rank - 1] if s.kept.all() else np.inf for s in lower])


def _choose_order(
    at: FloatArray, between: FloatArray, slopes: Slopes
) -> tuple[int, Solution, FloatArray]:
    """The order that predicts best, the fit of the highest order tried, and each one's error."""
    possible = max(math.isqrt(int(slopes.observed.sum()) - 1) - 1, 1)
    for highest in (min(limit, possible) for limit in _TRIED_ORDERS):
        solution = _fit_slopes(at, slopes, highest)
        errors = _cross_validate(at, slopes, solution, highest)
        tame = _looseness(solution, between) <= _LOOSEST * slopes.scatter
        # On exact data, orders that differ only by rounding are equally good.
        floor = 1e-9 * float(np.abs(slopes.values).max())
        best = int(np.argmin(np.where(tame, np.maximum(errors, floor), np.inf))) + 1
        if best <= highest - 4 or highest == possible:
            break
    return best, solution, errors


def _check_hold(order: int, looseness: float, slopes: Slopes) -> None:
    cause = f"the stations are too few or too uneven for a polynomial of order {order}"
    cure = "use a lower order or the method collocation"
    if math.isinf(looseness):
        raise InputError(f"{cause}, which would swing freely between them; {cure}")
    if looseness > slopes.scatter:
        warn(
            f"{cause}: between them its slopes are uncertain by {looseness:.3g} arcseconds; {cure}"
        )


def fit_polynomial(
    area: Footprint, slopes: Slopes, heights: Heights | None, order: int | None
) -> Polynomial:
    """Fit slopes and any heights. Without heights, the mean height of the stations is zero."""
    chart, count = Chart.around(area), int(slopes.observed.sum())
    at = chart.functionals(slopes.latitude, slopes.longitude)
    between = chart.functionals(*area.interior())
    if order is None:
        order, solution, errors = _choose_order(at, between, slopes)
    elif count < _unknowns(order):
        raise InputError(
            f"a polynomial of order {order} has {_unknowns(order)} unknowns, and {len(slopes)} "
            f"stations give only {count} deflection components; use a lower order"
        )
    else:
        solution, errors = _fit_slopes(at, slopes, order), np.full(order, np.nan)
    tried = range(1, len(errors) + 1)
    factors = [solution.truncated(_unknowns(one)).variance_factor for one in tried]
    solution = solution.truncated(_unknowns(order))
    _check_hold(order, float(_looseness(solution, between)[-1]), slopes)
    scale = _scale(solution)
    terms = tensor_terms(order)
    if heights is None:
        x, y = (np.polynomial.legendre.legvander(at[:, 0, k], order) for k in (0, 1))
        means = (x.T @ y)[tuple(zip(*terms[1:], strict=True))] / len(slopes)
        coefficients = np.r_[-means @ solution.coefficients, solution.coefficients]
        root = scale * np.vstack([-means @ solution.root, solution.root])
    else:
        design = surface_design(terms, chart.functionals(heights.latitude, heights.longitude)[:, 0])
        constraints = Whitener(heights.covariance)(np.column_stack([design, heights.values]))
        seen = slopes.observed
        solution = fit_functionals(
            terms, at[:, 1:][seen], slopes.values[seen], scale * slopes.sigmas[seen], constraints
        )
        coefficients, root = solution.coefficients, solution.root
    return Polynomial(chart, order, coefficients, root, np.column_stack([tried, factors, errors]))
