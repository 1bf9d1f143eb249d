"""A gravimetric geoid bent to fit GNSS/levelling control, by collocation with a trend."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from .._fitting import linear
from .._geodesy.arrays import FloatArray, floats
from .._geodesy.constants import METRES_PER_DEGREE
from .._geodesy.ellipsoid import GRS80
from .._geodesy.errors import InputError, warn
from .._geodesy.grid import Grid
from .._geodesy.lattice import Lattice
from .._geodesy.progress import report
from .._io import GridSource, TableSource, to_dataset
from .control import load_control
from .residuals import Comparison, compare
from .sampling import cubic, load_surface
from .statistics import datum_design, rms

if TYPE_CHECKING:
    import xarray as xr

_MOST_POINTS = 5000
_MOST_FOR_LIKELIHOOD = 400
_SIGNAL_SHARES = (0.0, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999)
_STEPS_PER_LENGTH = 6


def _distances(one: FloatArray, other: FloatArray) -> FloatArray:
    centre = other.mean(axis=0)
    a, b = one - centre, other - centre
    squares = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T
    return np.asarray(np.sqrt(squares.clip(0)))


@dataclass(frozen=True)
class _Covariance:
    """A second-order Gauss-Markov signal that has `share` of the variance; the rest is noise."""

    length: float
    share: float

    def signal(self, distance: FloatArray) -> FloatArray:
        scaled = distance / self.length
        return np.asarray(self.share * (1 + scaled) * np.exp(-scaled))

    def whitener(self, distance: FloatArray, noise: FloatArray) -> linear.Whitener:
        return linear.Whitener(self.signal(distance) + np.diag((1 - self.share) * noise))


def _likeliest(
    distance: FloatArray, noise: FloatArray, design: FloatArray, residual: FloatArray
) -> _Covariance:
    """The covariance of greatest restricted likelihood, on a grid of lengths and shares."""
    nearest = np.where(distance > 1, distance, np.inf).min(axis=1)
    if not np.isfinite(nearest).all():
        raise InputError("the control points are all in one place; a hybrid grid needs a spread")
    lengths = np.geomspace(np.median(nearest) / 2, distance.max() / 2, 9)
    rows = np.random.default_rng(0).permutation(len(residual))[:_MOST_FOR_LIKELIHOOD]
    among = distance[np.ix_(rows, rows)]

    def misfit(covariance: _Covariance) -> float:
        whiten = covariance.whitener(among, noise[rows])
        fitted = linear.fit(whiten(design[rows]), whiten(residual[rows]))
        trend = -2 * float(np.log(np.abs(fitted.root.diagonal()[fitted.kept])).sum())
        return fitted.redundancy * math.log(fitted.squares + 1e-20) + whiten.log_determinant + trend

    return min((_Covariance(*x) for x in product(lengths.tolist(), _SIGNAL_SHARES)), key=misfit)


def _by_place(found: Comparison) -> list[FloatArray]:
    """Latitude, longitude, residual and sigma, averaged over the listings of each place.

    Those share their errors. Kept apart, they would pass for proof that there is no noise.
    """
    columns = {
        x: getattr(found, x)[found.used] for x in ("latitude", "longitude", "residual", "sigma")
    }
    place = [(pl.col(x).round(5) % 360).round(5).alias(x[:3]) for x in ("latitude", "longitude")]
    places = pl.DataFrame(columns, nan_to_null=True).group_by(place, maintain_order=True)
    merged = places.agg(pl.col("latitude", "longitude").first(), pl.col("residual", "sigma").mean())
    return [floats(merged[name]) for name in columns]


def _coarser(lattice: Lattice, step: float) -> Lattice:
    """A lattice with the same corners and steps of about `step` degrees, but no more nodes."""
    box = lattice.region
    height, width = box.north - box.south, box.east - box.west
    rows = min(math.ceil(height / step) + 4, lattice.rows)
    columns = min(math.ceil(width / step) + 4, lattice.columns)
    if min(rows, columns) < 2 or lattice.period is not None:
        return lattice
    return Lattice(box.south, box.west, height / (rows - 1), width / (columns - 1), rows, columns)


def hybrid_grid(
    grid: GridSource,
    control: TableSource,
    *,
    surface: str | None = None,
    fit: int = 1,
    interpolation: str = "cubic",
    drop_outliers: bool = False,
) -> xr.Dataset:
    """The grid corrected so that it turns GNSS heights into heights of the control's datum.

    The correction is the `fit` plus a smooth surface, found together by collocation. The data
    choose that surface's correlation length and how closely it follows the points; sigmas in
    the control set the points' relative weights. Far from the control only the fit remains, and
    one of more than a single parameter grows without bound there, as does its sigma.

    Args:
        grid: A geoid or quasigeoid.
        control: As for `validate`; from `fit` + 3 to 5,000 points on the grid.
        surface: "geoid_height" or "height_anomaly"; by default the first that the grid has.
        fit: 1, 3, 4, 5 or 7 parameters, as for `validate`.
        interpolation: "cubic" or "bilinear": how the grid is read at the control.
        drop_outliers: Whether to leave out the points that `validate` flags.

    Returns:
        The corrected surface, its sigma and the `correction`, in metres, on the grid's nodes.
        Its settings have `rms_leave_one_out`: how well it predicts a point that was left out.
    """
    nodes = load_surface(grid, surface)
    found = compare(nodes, load_control(control), fit, interpolation, drop_outliers)
    latitude, longitude, residual, sigma = _by_place(found)
    if not fit + 3 <= len(residual) <= _MOST_POINTS:
        raise InputError(
            f"a hybrid grid with a fit of {fit} takes from {fit + 3} to {_MOST_POINTS:,} control "
            f"points on the grid, and there are {len(residual):,}"
        )
    if kept := int((found.outlier & found.used).sum()):
        warn(
            f"the hybrid grid rests on outliers, {kept} of {found.used.sum()} control points; "
            "check them, or drop the outliers"
        )

    stated = rms(sigma) ** 2 if (sigma > 0).any() else 0.0
    noise = np.nan_to_num(sigma**2 / stated, nan=1.0).clip(0.01) if stated else np.ones(len(sigma))
    points, design = GRS80.cartesian(latitude, longitude), datum_design(latitude, longitude, fit)
    distance = _distances(points, points)
    covariance = _likeliest(distance, noise, design, residual)
    whitening = covariance.whitener(distance, noise)(np.eye(len(points)))
    white_design = whitening @ design
    trend = linear.fit(white_design, whitening @ residual)
    # Noise beyond what the control admits to is the geoid's own, too fine to be modelled.
    unresolved = max(trend.variance_factor * (1 - covariance.share) - stated, 0)

    def predict(latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        signal = (
            covariance.signal(_distances(GRS80.cartesian(latitude, longitude), points))
            @ whitening.T
        )
        terms = datum_design(latitude, longitude, fit)
        cofactor = covariance.share - (signal * signal).sum(axis=1)
        cofactor += trend.cofactors(terms - signal @ white_design)
        variance = trend.variance_factor * cofactor.clip(0) + unresolved
        return np.array([terms @ trend.coefficients + signal @ trend.residuals, np.sqrt(variance)])

    coarse = _coarser(nodes.lattice, covariance.length / _STEPS_PER_LENGTH / METRES_PER_DEGREE)
    (north, east), batch, parts = coarse.nodes(), 1_000_000 // len(points), []
    for start in range(0, len(north), batch):
        report("hybrid grid", start, len(north))
        parts.append(predict(north[start : start + batch], east[start : start + batch]))
    values, sigmas = np.hstack(parts).reshape(2, *coarse.shape)
    predicted, everywhere = Grid(coarse, {"value": values, "sigma": sigmas}), nodes.lattice.nodes()
    correction = cubic(predicted, *everywhere, "value").reshape(nodes.lattice.shape)
    error = predicted.bilinear(*everywhere, "sigma").reshape(nodes.lattice.shape)

    # Dubrule (1983) gives every point's leave-one-out error from the one factorisation.
    precision = (whitening**2).sum(axis=0) - trend.cofactors(whitening.T @ white_design)
    left_out = whitening.T @ trend.residuals / np.where(precision > 1e-9, precision, np.nan)
    used = {
        **found.settings,
        "control_points": len(points),
        "correlation_length_km": covariance.length / 1000,
        "sigma_signal": math.sqrt(trend.variance_factor * covariance.share),
        "sigma_noise": math.sqrt(trend.variance_factor * (1 - covariance.share)),
        "rms_leave_one_out": rms(left_out),
    }
    layers = {
        nodes.name: nodes.values + correction,
        f"sigma_{nodes.name}": np.where(np.isnan(nodes.values), np.nan, error),
        "correction": correction,
    }
    return to_dataset(Grid(nodes.lattice, layers, {**nodes.attributes, "settings": used}))
