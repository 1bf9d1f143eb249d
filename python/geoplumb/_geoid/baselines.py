"""Geoid heights taken together: their covariance, and their differences."""

import numpy as np
import polars as pl

from .._field.budget import distances
from .._geodesy.arrays import FloatArray
from .._geodesy.constants import EARTH_RADIUS
from .._geodesy.memory import require_memory
from .._geodesy.places import Places
from .._geodesy.results import result_table
from .._io import TableSource, load_pairs
from .gravimetric import GeoidJob


def covariance_matrix(job: GeoidJob, places: Places) -> FloatArray:
    """In m², with NaN in the row and column of a place that cannot be computed."""
    size = len(places)
    require_memory(
        f"the covariance of {size:,} stations", 80 * size**2, "take fewer, or use baselines"
    )
    matrix, good = np.full((size, size), np.nan), ~job(places).failed
    if good.any():
        matrix[np.ix_(good, good)] = job.covariances(places.take(good))
    return matrix


def baselines(
    job: GeoidJob, stations: pl.DataFrame, places: Places, pairs: TableSource
) -> pl.DataFrame:
    """See `GravityField.baselines`."""
    table, first, second = load_pairs(pairs, stations, "station")
    outcome = job(places)
    good = ~outcome.failed
    both, variance = good[first] & good[second], np.full(table.height, np.nan)
    if both.any():
        row, every = np.cumsum(good) - 1, np.arange(good.sum())
        a, b = row[first[both]], row[second[both]]
        found = job.covariances(places.take(good), (np.append(every, a), np.append(every, b)))
        variance[both] = np.maximum(found[a] + found[b] - 2 * found[len(every) :], 0)
    columns = {}
    for name in ("geoid_height", "height_anomaly"):
        if name in outcome.columns:
            columns[f"{name}_difference"] = (
                outcome.columns[name][second] - outcome.columns[name][first]
            )
            columns[f"sigma_{name}_difference"] = np.sqrt(variance)
    columns["distance_km"] = distances(places, first, second) * EARTH_RADIUS / 1000
    columns["coverage"] = np.minimum(*(outcome.columns["coverage"][end] for end in (first, second)))
    failures = {
        f"{end}: {cause}": holds[rows]
        for end, rows in (("from", first), ("to", second))
        for cause, holds in outcome.failures.items()
    }
    return result_table(table, columns, job.settings, failures)
