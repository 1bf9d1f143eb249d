"""Gravity data, whatever its source, as free-air anomalies at points."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from .._geodesy.arrays import BoolArray, FloatArray, IntArray, floats
from .._geodesy.checks import require_choice, require_number
from .._geodesy.columns import column_or
from .._geodesy.constants import FREE_AIR_GRADIENT
from .._geodesy.ellipsoid import ELLIPSOIDS
from .._geodesy.errors import InputError
from .._geodesy.grid import Grid
from .._geodesy.lattice import Lattice
from .._geodesy.places import Places
from .._geodesy.region import Region
from .._io import GridSource, grid_of_table, load_table_or_grid, table_of_grid
from .anomalies import POTSDAM_EXCESS, convert_anomaly, free_air_anomaly

_LARGEST_ANOMALY = 2000.0
"""Twice the Earth's largest, in mGal."""
_ANOMALY, _SIGMA = "free_air_anomaly", "sigma_free_air_anomaly"
_SIGMAS = _SIGMA, "sigma_gravity", "sigma_height"


@dataclass(frozen=True, eq=False)
class Survey:
    """Anomalies on GRS80 with their heights and standard deviations, both NaN where not given.

    `lattice` is that of the points, if they are nodes of one.
    """

    latitude: FloatArray
    longitude: FloatArray
    height: FloatArray
    anomaly: FloatArray
    sigma: FloatArray
    lattice: Lattice | None = None

    def __len__(self) -> int:
        return len(self.anomaly)

    @property
    def places(self) -> Places:
        """The points."""
        return Places(self.latitude, self.longitude, self.height)

    def take(self, rows: BoolArray | IntArray) -> "Survey":
        """Some of the points."""
        names = "latitude", "longitude", "height", "anomaly", "sigma"
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def within(self, region: Region) -> "Survey":
        """The points in a region."""
        inside = region.contains(self.latitude, self.longitude)
        return self if inside.all() else self.take(inside)


def load_survey(source: GridSource, **options: Any) -> Survey:
    """As `load_points`, with the lattice that a table's points form, if they do."""
    survey, table = load_points(source, **options)
    if survey.lattice is not None:
        return survey
    grid = grid_of_table(table.select("latitude", "longitude", value=survey.anomaly), "value")
    return replace(survey, lattice=grid.lattice) if grid else survey


def load_points(
    source: GridSource,
    *,
    region: Region | None = None,
    normal_gravity: str = "grs80",
    potsdam: bool | None = None,
    sigma: float | None = None,
) -> tuple[Survey, pl.DataFrame]:
    """The anomalies in a table or grid, and the table of the same rows.

    `normal_gravity` and `potsdam` describe anomalies that are given as such. `sigma` is for the
    points that have none; without it, they get the median of the others. Of a grid, only the
    part that encloses `region` is read.
    """
    data = load_table_or_grid(
        source,
        "the gravity data",
        required=("latitude", "longitude"),
        optional=(_ANOMALY, "gravity", "height", *_SIGMAS),
        nullable=("height", *_SIGMAS),
        sigma_of=_ANOMALY,
        region=region,
        layer=_ANOMALY,
    )
    lattice = None
    if isinstance(data, Grid):
        # A single node has no spacing, and so stands for no cell.
        lattice = data.lattice if data.values.size > 1 else None
        data = table_of_grid(data).drop_nulls(_ANOMALY)
    if not data.height:
        where = f" in {region} (west/east/south/north)" if region else ""
        raise InputError(f"the gravity data has no values{where}")
    latitude, longitude, height = (column_or(data, x) for x in ("latitude", "longitude", "height"))
    anomaly = _anomalies(
        data, require_choice("normal gravity", normal_gravity, ELLIPSOIDS), potsdam
    )
    sigmas = column_or(data, _SIGMA)
    if _SIGMA not in data:
        # An error of height is one of the anomaly too (Merry 1975, eq. 2.3).
        observed, of_height = column_or(data, "sigma_gravity"), column_or(data, "sigma_height")
        sigmas = np.hypot(observed, FREE_AIR_GRADIENT * np.nan_to_num(of_height))
    if (sigmas < 0).any():
        raise InputError(f"the gravity data has the negative sigma {np.nanmin(sigmas):g}")
    if sigma is not None:
        sigmas = np.where(np.isnan(sigmas), require_number("sigma", sigma, 0), sigmas)
    elif 0 < np.isnan(sigmas).sum() < len(sigmas):
        sigmas = np.where(np.isnan(sigmas), np.nanmedian(sigmas), sigmas)
    return Survey(latitude, longitude, height, anomaly, sigmas, lattice), data


def _anomalies(table: pl.DataFrame, normal_gravity: str, potsdam: bool | None) -> FloatArray:
    latitude, height = column_or(table, "latitude"), column_or(table, "height")
    if _ANOMALY in table:
        anomaly = floats(table[_ANOMALY])
        if normal_gravity != "grs80" or potsdam:
            height = np.nan_to_num(height)
            anomaly = convert_anomaly(
                anomaly, latitude, height, source=normal_gravity, potsdam=potsdam
            )
    elif "gravity" not in table:
        raise InputError(
            f"the gravity data needs the column {_ANOMALY}, or gravity with height; "
            f"it has {', '.join(table.columns)}"
        )
    elif np.isnan(height).any():
        row = int(np.isnan(height).argmax()) + 1
        raise InputError(f"observed gravity needs a height at each point, and row {row} has none")
    else:
        anomaly = free_air_anomaly(floats(table["gravity"]), latitude, height)
        if potsdam:
            anomaly = anomaly - POTSDAM_EXCESS
    worst = int(np.abs(anomaly).argmax())
    if not abs(anomaly[worst]) < _LARGEST_ANOMALY:
        raise InputError(
            f"the gravity data has an anomaly of {anomaly[worst]:.0f} mGal at latitude "
            f"{latitude[worst]:g}, longitude {table['longitude'][worst]:g}; give anomalies and "
            "gravity in mGal, and leave out the values that stand for no data"
        )
    return anomaly
