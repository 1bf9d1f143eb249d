"""GNSS heights to heights above sea level, and back."""

import numpy as np
import polars as pl

from .._geodesy.arrays import floats
from .._geodesy.checks import require_number
from .._geodesy.columns import column_or
from .._geodesy.region import Region
from .._geodesy.results import result_table
from .._io import GridSource, TableSource, load_table
from .sampling import load_surface, sample

_HEIGHTS = ("ellipsoidal_height", "height", "sigma_ellipsoidal_height", "sigma_height", "sigma")


def heights(
    grid: GridSource,
    stations: TableSource,
    *,
    surface: str | None = None,
    interpolation: str = "cubic",
    sigma_grid: float | None = None,
) -> pl.DataFrame:
    """Heights above sea level from ellipsoidal heights, or the reverse: H = h − N, in metres.

    Args:
        grid: A geoid or quasigeoid, on the ellipsoid and in the datum of the stations.
        stations: `latitude`, `longitude`; in each row `ellipsoidal_height`, `height` or neither.
            Where both are given, `height` is computed anew. A height without a sigma is exact.
        surface: "geoid_height" for orthometric heights, "height_anomaly" for normal heights.
            By default the first of them that the grid has.
        interpolation: "cubic" (through 4 × 4 nodes), or "bilinear" to reproduce PROJ.
        sigma_grid: The standard deviation of the surface, where the grid has none.

    Returns:
        The stations with the surface's value under its own name, and the missing height. Each has
        its sigma, which is null if the surface has none. `status` is "outside the grid" or
        "no data" where there is no value.

    >>> grid = {"latitude": [45, 45, 46, 46], "longitude": [2, 3, 2, 3],
    ...         "geoid_height": [50.0, 50.0, 48.0, 48.0]}
    >>> point = {"latitude": [45.5], "longitude": [2.5], "ellipsoidal_height": [349.0]}
    >>> heights(grid, point)["height"][0]
    300.0
    """
    table = load_table(
        stations,
        "the stations",
        required=("latitude", "longitude"),
        optional=_HEIGHTS,
        nullable=_HEIGHTS,
    )
    latitude, longitude = floats(table["latitude"]), floats(table["longitude"])
    nodes = load_surface(grid, surface, Region.around(latitude, longitude))
    found = sample(nodes, latitude, longitude, interpolation)
    sigma = found.sigma
    if sigma_grid is not None:
        sigma = np.where(np.isnan(sigma), require_number("sigma_grid", sigma_grid, 0), sigma)

    columns = {found.surface: found.values, f"sigma_{found.surface}": sigma}
    ellipsoidal, height = column_or(table, "ellipsoidal_height"), column_or(table, "height")
    downward = np.isfinite(ellipsoidal)
    upward = ~downward & np.isfinite(height)
    own = np.where(
        downward, column_or(table, "sigma_ellipsoidal_height"), column_or(table, "sigma_height")
    )
    own = np.where(np.isnan(own), column_or(table, "sigma"), own)
    total = np.hypot(np.nan_to_num(own), sigma)
    for name, rows, computed, given in (
        ("height", downward, ellipsoidal - found.values, height),
        ("ellipsoidal_height", upward, height + found.values, ellipsoidal),
    ):
        if rows.any():
            columns[name] = np.where(rows, computed, given)
            columns[f"sigma_{name}"] = np.where(rows, total, own + 0 * given)
    used = {"surface": found.surface, "interpolation": interpolation, "sigma_grid": sigma_grid}
    return result_table(table, columns, used, found.failures)
