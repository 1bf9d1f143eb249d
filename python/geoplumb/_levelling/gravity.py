"""Gravity at bench marks: as their table gives it, or predicted from a survey."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from .._field.collocation import Collocation
from .._geodesy.arrays import BoolArray, FloatArray, floats
from .._geodesy.columns import column_or, listed
from .._geodesy.constants import FREE_AIR_GRADIENT, METRES_PER_DEGREE
from .._geodesy.errors import InputError
from .._geodesy.grid import Grid
from .._geodesy.region import Region
from .._io import GridSource, load_grid, load_table, load_table_or_grid, table_of_grid
from .conventions import Conventions, gravity_at

OBSERVED = ("gravity", "free_air_anomaly", "bouguer_anomaly")
"""The columns that can give a mark's gravity; each row takes the first that it has."""

GRAVITY_COLUMNS = (*OBSERVED, *(f"sigma_{name}" for name in OBSERVED), "sigma")

SIGMA_AT_MARKS = 0.05
"""Of gravity that comes without a sigma, in mGal (Nassar 1977, eq. 6-4)."""

_SIGMA_OF_SURVEY = 1.0
_LARGEST_ANOMALY = 2000.0

_REACH = 1.0
"""How much of a survey around the marks is used to predict their gravity, in degrees."""

_FEWEST_POINTS = 5


def labels(table: pl.DataFrame) -> pl.Series:
    """What messages call each mark: its name, or else its row."""
    if "name" in table.columns:
        return table["name"]
    return table.select(pl.format("in row {}", pl.int_range(1, table.height + 1))).to_series()


def refuse(table: pl.DataFrame, faulty: BoolArray, message: str) -> None:
    """Raise `InputError` if any mark is `faulty`, with their names in place of {} in `message`."""
    if faulty.any():
        raise InputError(message.replace("{}", listed(labels(table).filter(faulty))))


@dataclass(frozen=True, eq=False)
class Anomalies:
    """Free-air anomalies by Nassar's eq. 4-6, in mGal; NaN where there is none.

    Attributes:
        value: The anomaly.
        sigma: Its error apart from that of the height.
        coupling: Its derivative by the height, which depends on what was observed.
        correlation_length: The distance in metres over which a predicted anomaly's error is shared;
            zero for an observed one.
    """

    value: FloatArray
    sigma: FloatArray
    coupling: FloatArray
    correlation_length: FloatArray

    def gravity(
        self, latitude: FloatArray, height: FloatArray, conventions: Conventions
    ) -> FloatArray:
        """Gravity on the surface."""
        return self.value + gravity_at(conventions.normal, latitude) - FREE_AIR_GRADIENT * height


def given_anomalies(
    table: pl.DataFrame, height: FloatArray, conventions: Conventions, sigma: float
) -> Anomalies:
    """The anomalies that the columns of `table` give, with `sigma` where they give none."""
    found = None
    for name, gradient in zip(OBSERVED, (FREE_AIR_GRADIENT, 0.0, conventions.plate), strict=True):
        if name not in table.columns:
            continue
        value = floats(table[name]) + gradient * height if gradient else floats(table[name])
        if name == "gravity":
            value -= gravity_at(conventions.normal, floats(table["latitude"]))
        error = column_or(table, f"sigma_{name}" if f"sigma_{name}" in table else "sigma", sigma)
        parts = [value, error, np.full(table.height, gradient)]
        if found is not None:
            parts = [np.where(np.isnan(found[0]), *x) for x in zip(parts, found, strict=True)]
        found = parts
    value, error, coupling = found or np.full((3, table.height), np.nan)
    anomalies = Anomalies(value, error, coupling, np.zeros(table.height))
    refuse(
        table,
        np.abs(anomalies.value) > _LARGEST_ANOMALY,
        "gravity at {} is thousands of mGal from normal; give it in mGal, and heights in metres",
    )
    return anomalies


@dataclass(frozen=True, eq=False)
class Survey:
    """Points with an anomaly and a height. `sigma_height` is NaN where it is not given."""

    latitude: FloatArray
    longitude: FloatArray
    height: FloatArray
    sigma_height: FloatArray
    anomalies: Anomalies


def load_survey(source: GridSource, dem: GridSource | None, conventions: Conventions) -> Survey:
    """A gravity survey. Points without a height take it from `dem`, or are left out if off it."""
    numbers = ("height", "sigma_height", *GRAVITY_COLUMNS)
    asked = {"required": ("latitude", "longitude"), "optional": numbers, "nullable": numbers}
    data = load_table_or_grid(
        source, "the gravity data", layer="free_air_anomaly", sigma_of=None, region=None, **asked
    )
    table = table_of_grid(data).fill_nan(None) if isinstance(data, Grid) else data
    latitude, longitude = floats(table["latitude"]), floats(table["longitude"])
    height = column_or(table, "height")
    if dem is not None:
        ground = load_grid(dem, "the DEM", layer="height").bilinear(latitude, longitude)
        height = np.where(np.isnan(height), ground.clip(0), height)
    if np.isnan(height).all():
        raise InputError("the gravity data has no heights; add a column height, or a DEM over it")
    anomalies = given_anomalies(table, height, conventions, _SIGMA_OF_SURVEY)
    if np.isnan(anomalies.value).all():
        raise InputError(f"the gravity data needs one of the columns {', '.join(OBSERVED)}")
    lacking = np.isnan(anomalies.value + height)
    if dem is None and not isinstance(data, Grid):
        refuse(table, lacking, "the gravity data lacks the height or the gravity of the point {}")
    keep = ~lacking if lacking.any() else slice(None)
    return Survey(
        latitude[keep],
        longitude[keep],
        height[keep],
        column_or(table, "sigma_height")[keep],
        Anomalies(*(x[keep] for x in vars(anomalies).values())),
    )


def load_marks(source: GridSource, required: tuple[str, ...]) -> pl.DataFrame:
    """A table of bench marks, each once, with any gravity that they have."""
    numbers = ("height", "sigma_height", *GRAVITY_COLUMNS)
    table = load_table(
        source, "the marks", required=required, optional=("longitude", *numbers), nullable=numbers
    )
    read = [name for name in ("name", "latitude", "longitude", *numbers) if name in table.columns]
    table = table.unique(read, keep="first", maintain_order=True)
    refuse(
        table,
        table["name"].is_duplicated().to_numpy(),
        "the marks list {} more than once, with different coordinates or values; keep one",
    )
    return table


def anomalies_at_marks(
    table: pl.DataFrame,
    height: FloatArray,
    conventions: Conventions,
    sigma: float,
    survey: Survey | None,
) -> Anomalies:
    """Each mark's own anomaly, or else one predicted from `survey` through Bouguer anomalies."""
    own = given_anomalies(table, height, conventions, sigma)
    missing = np.isnan(own.value)
    if not missing.any():
        return own
    if survey is None:
        refuse(
            table,
            missing,
            f"there is no gravity at the mark {{}}; give {' or '.join(OBSERVED)} there, or a "
            "gravity survey from which to predict it",
        )
        return own
    marks = table.filter(missing)
    predicted = _predicted(survey, marks, height[missing], conventions.plate)
    parts = [x.copy() for x in vars(own).values()]
    for part, values in zip(parts, vars(predicted).values(), strict=True):
        part[missing] = values
    refuse(
        table,
        np.isnan(parts[0]),
        "the gravity survey does not reach the mark {}; give its gravity, or a wider survey",
    )
    return Anomalies(*parts)


def _predicted(survey: Survey, marks: pl.DataFrame, height: FloatArray, plate: float) -> Anomalies:
    """By collocation of Bouguer anomalies, which hardly follow the terrain (Nassar 1977, eq. 6-3).

    A prediction's error changes sign from one point of the survey to the next, so it is taken to
    be shared over half their spacing.
    """
    latitude, longitude = floats(marks["latitude"]), floats(marks["longitude"])
    region = Region.around(latitude, longitude).padded(_REACH)
    near = region.contains(survey.latitude, survey.longitude)
    if near.sum() < _FEWEST_POINTS:
        return Anomalies(*np.full((4, len(height)), np.nan))
    bouguer = (survey.anomalies.value - plate * survey.height)[near]
    level = bouguer.mean()
    field = Collocation.fitted(
        survey.latitude[near], survey.longitude[near], bouguer - level, survey.anomalies.sigma[near]
    )
    found = field.predict(latitude, longitude)
    return Anomalies(
        np.where(np.isfinite(found.gap), level + found.values + plate * height, np.nan),
        np.sqrt(found.variance + field.covariance.nugget),
        np.full(len(height), plate),
        METRES_PER_DEGREE * found.spacing / 2,
    )
