"""Geoid heights taken together: their covariance, and their differences."""

import numpy as np
import polars as pl

from .._field.budget import distances
from .._geodesy.arrays import FloatArray, IntArray
from .._geodesy.columns import listed
from .._geodesy.constants import EARTH_RADIUS
from .._geodesy.errors import InputError
from .._geodesy.memory import require_memory
from .._geodesy.places import Places
from .._geodesy.results import result_table
from .._io import TableSource, load_table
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


def _ends(stations: pl.DataFrame, pairs: pl.DataFrame) -> tuple[IntArray, IntArray]:
    """The stations' rows that each pair names."""
    if "name" not in stations:
        raise InputError("the stations need a column name, which the pairs refer to")
    names = stations["name"].cast(pl.String)
    wanted = pl.concat([pairs["from"], pairs["to"]]).cast(pl.String)
    repeated = names.filter(names.is_duplicated() & names.is_in(wanted.implode())).unique(
        maintain_order=True
    )
    if len(repeated):
        raise InputError(f"more than one station has the name {listed(repeated)}")
    rows = pl.DataFrame({"name": names}).with_row_index().drop_nulls().unique("name")
    found = wanted.replace_strict(rows["name"], rows["index"], default=None)
    if found.has_nulls():
        unknown = wanted.filter(found.is_null()).unique(maintain_order=True)
        raise InputError(f"the pairs name {listed(unknown)}, which the stations do not have")
    first, second = found.to_numpy().astype(np.int64).reshape(2, -1)
    return first, second


def baselines(
    job: GeoidJob, stations: pl.DataFrame, places: Places, pairs: TableSource
) -> pl.DataFrame:
    """See `GravityField.baselines`."""
    table = load_table(pairs, "the pairs", required=("from", "to"))
    first, second = _ends(stations, table)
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
