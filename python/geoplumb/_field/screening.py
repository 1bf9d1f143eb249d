"""Gross errors in point gravity, found by predicting each point from the others."""

from dataclasses import asdict, replace

import numpy as np
import polars as pl

from .._geodesy.arrays import BoolArray, FloatArray
from .._geodesy.checks import require_number
from .._geodesy.constants import CRUST_DENSITY, plate_gradient
from .._geodesy.errors import InputError
from .._geodesy.results import result_table
from .._io import GridSource, ModelSource, load_model
from .collocation import NEIGHBOURS, Collocation
from .source import load_reduction, no_model
from .survey import load_points

_ROUNDS = 5
_IGNORED = 1e8
"""A flagged point gets this many times the signal's variance as noise."""
_LEAST_NOISE = 0.01


def screen_gravity(
    gravity: GridSource,
    model: ModelSource | None = None,
    *,
    dem: GridSource | None = None,
    threshold: float = 5.0,
    max_degree: int | None = None,
    normal_gravity: str = "grs80",
    potsdam: bool | None = None,
    sigma: float | None = None,
    density: float = CRUST_DENSITY,
    sea: bool = True,
) -> pl.DataFrame:
    """Flag the points of a survey that their neighbours contradict. No row is dropped.

    A gross error also spoils its neighbours' predictions. So only the worst point of a
    neighbourhood is flagged at a time, and the others are then predicted again without it.

    Args:
        gravity: As for `GravityField`, like `model`, `dem` and the options after `threshold`.
            Without a DEM, points that have heights are compared as Bouguer anomalies.
        model: Optional here.
        dem: With it, the comparison is much sharper in mountains.
        threshold: The sigmas by which a point must miss its prediction to be flagged.

    Returns:
        The points with `predicted_anomaly`; `residual`, the free-air anomaly less that;
        `sigma_residual`; `standardised_residual`; `outlier`; and `status`.
    """
    threshold = require_number("threshold", threshold, 1)
    survey, table = load_points(
        gravity, normal_gravity=normal_gravity, potsdam=potsdam, sigma=sigma
    )
    if len(survey) < 5:
        raise InputError(f"screening needs at least 5 points, and there are {len(survey)}")
    loaded = no_model() if model is None else load_model(model, max_degree=max_degree)
    values = load_reduction(survey, loaded, dem, density=density, sea=sea).residuals(survey).anomaly
    if dem is None and np.isfinite(survey.height).all():
        values = values - plate_gradient(density) * survey.height
    values = values - np.median(values)
    fitted = Collocation.fitted(
        survey.latitude, survey.longitude, values, np.nan_to_num(survey.sigma)
    )
    fitted = replace(fitted, noise=np.maximum(fitted.noise, _LEAST_NOISE))
    flagged = np.zeros(len(survey), dtype=bool)
    for round_ in range(_ROUNDS + 1):
        ignored = np.where(flagged, _IGNORED * fitted.covariance.variance, 0)
        found = replace(fitted, noise=fitted.noise + ignored).leave_one_out()
        spread = np.sqrt(found.variance + fitted.noise + fitted.covariance.nugget)
        misfit = (values - found.values) / spread
        suspects = np.where(flagged | (np.abs(misfit) <= threshold), 0, np.abs(misfit))
        if round_ == _ROUNDS or not suspects.any():
            break
        flagged |= _worst_nearby(fitted, suspects)
    columns = {
        "predicted_anomaly": survey.anomaly - misfit * spread,
        "residual": misfit * spread,
        "sigma_residual": spread,
        "standardised_residual": misfit,
        "outlier": np.abs(misfit) > threshold,
    }
    used = {"threshold": threshold, "model": loaded.name, "covariance": asdict(fitted.covariance)}
    return result_table(table, columns, used, {"no neighbour near enough": np.isinf(found.gap)})


def _worst_nearby(collocation: Collocation, scores: FloatArray) -> BoolArray:
    """The points whose positive score none of their neighbours exceeds."""
    suspects = np.flatnonzero(scores)
    neighbours = collocation.points.others(suspects, collocation.covariance.reach)[0]
    rivals = np.append(scores, 0)[np.minimum(neighbours, len(scores))].reshape(-1, NEIGHBOURS)
    worst = np.zeros(len(scores), dtype=bool)
    worst[suspects] = scores[suspects] >= rivals.max(axis=1)
    return worst
