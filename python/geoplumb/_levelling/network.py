"""Least-squares adjustment of a levelling network."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from .._fitting.significance import LEVEL, chi_square_tail, gross_errors
from .._geodesy.arrays import BoolArray, FloatArray, floats
from .._geodesy.checks import require_choice, require_number, require_positive
from .._geodesy.columns import column_or, listed
from .._geodesy.constants import CRUST_DENSITY
from .._geodesy.errors import InputError, warn
from .._geodesy.results import result_table
from .._io import GridSource, TableSource, load_table
from .conventions import SIGMA_PER_KM, SYSTEMS, Conventions, Formula
from .gravity import SIGMA_AT_MARKS, Survey, anomalies_at_marks, load_marks, load_survey, refuse
from .lines import load_sections
from .normal_equations import Network, Solution
from .systems import in_all_systems

DATUMS = ("fixed", "weighted", "free")

_UNREACHED = "no fixed point reaches it"


@dataclass(frozen=True, eq=False)
class Adjustment:
    """What `adjust` found.

    Attributes:
        marks: In order of first mention: `name`, `height`, `sigma_height`, `status`. With gravity
            also `geopotential_number_gpu` and the height in each system, with their sigmas.
        observations: The input's rows with `residual_mm` (adjusted less observed),
            `sigma_residual_mm`, `standardised_residual`, `redundancy` (from 0, where nothing
            checks the observation, to 1), `outlier` and `status`.
        variance_factor: The weighted squares over the degrees of freedom; NaN if there are none.
        degrees_of_freedom: Observations less unknowns.
        p_value: The two-sided chance of such a variance factor if the sigmas are right.
    """

    marks: pl.DataFrame
    observations: pl.DataFrame
    variance_factor: float
    degrees_of_freedom: int
    p_value: float

    @property
    def passed(self) -> bool | None:
        """Whether the variance factor passes the χ² test at 5%; None without redundancy."""
        return self.p_value >= LEVEL if self.degrees_of_freedom else None


def _sigmas(table: pl.DataFrame, sigma_per_km: float) -> FloatArray:
    """Each observation's own sigma, or else that of its length; without either, all are alike."""
    given, length = column_or(table, "sigma_height_difference"), column_or(table, "length_km")
    if np.isnan(given).all() and np.isnan(length).all():
        return np.full(table.height, sigma_per_km / 1000)
    sigma = np.where(np.isnan(given), sigma_per_km / 1000 * np.sqrt(length.clip(0)), given)
    if (faulty := ~(sigma > 0)).any():
        sections = table.filter(faulty).select(pl.format("{} to {}", "from", "to")).to_series()
        raise InputError(f"the section {listed(sections)} needs a sigma or a length_km above zero")
    return sigma


def _datum(
    fixed: TableSource | None, datum: str | None, names: pl.Series
) -> tuple[str, FloatArray, FloatArray]:
    """The kind of datum, and each mark's known height and its sigma."""
    datum = datum and require_choice("datum", datum, DATUMS)
    if fixed is None:
        if datum in ("fixed", "weighted"):
            raise InputError(f"a {datum} datum needs fixed heights; give them, or a free datum")
        return "free", np.zeros(len(names)), np.zeros(len(names))
    table = load_table(
        fixed,
        "the fixed heights",
        required=("name", "height"),
        optional=("sigma_height",),
        nullable=("sigma_height",),
        sigma_of="height",
    )
    has_sigmas = bool((column_or(table, "sigma_height") > 0).any())
    if datum == "weighted" and not has_sigmas:
        raise InputError("a weighted datum needs a column sigma_height in the fixed heights")
    datum = datum or ("weighted" if has_sigmas else "fixed")
    table = table.select("name", "height", *["sigma_height"] * (datum == "weighted"))
    table = table.unique(maintain_order=True)
    repeated = table["name"].is_duplicated().to_numpy()
    refuse(table, repeated, "the fixed heights list {} with different values; keep one")
    unused = table["name"].filter(~table["name"].is_in(names.implode()))
    if len(unused) == table.height:
        raise InputError(
            f"no observation mentions the fixed mark {listed(unused)}, so none reaches the marks "
            f"{listed(names)}; names are text, so 007 is not 7"
        )
    if len(unused):
        warn(f"no observation mentions the fixed mark {listed(unused)}")
    known = names.to_frame().join(table, on="name", how="left", maintain_order="left")
    return datum, floats(known["height"]), column_or(known, "sigma_height", 0.0)


def _outliers(network: Network, solution: Solution) -> BoolArray:
    def tested(part: Network, solved: Solution) -> tuple[FloatArray, int]:
        # A residual within its stated sigma is no outlier, however well the others fit.
        ratio = part.standardised(solved)
        return np.where(np.abs(ratio) * solved.scale < 1, 0, ratio), solved.freedom

    def refit(used: BoolArray) -> tuple[FloatArray, int]:
        part = network.subset(used)
        return tested(part, part.solve())

    return gross_errors(*tested(network, solution), refit)


def _through_gravity(
    network: Network,
    marks: pl.DataFrame,
    survey: Survey | None,
    conventions: Conventions,
    used: dict[str, Any],
) -> tuple[Network, FloatArray, FloatArray]:
    """The network in dynamic heights, with gravity at its marks and the sigma of that."""
    latitude = floats(marks["latitude"])
    # Marks that nothing reaches get no result, so any height serves for them.
    height = np.nan_to_num(network.solve().value)
    anomalies = anomalies_at_marks(marks, height, conventions, used["sigma_gravity"], survey)
    gravity, sigma = anomalies.gravity(latitude, height, conventions), anomalies.sigma
    i, j = network.ends
    scale = (gravity[i] + gravity[j]) / (2 * conventions.reference)
    from_gravity = network.difference * np.hypot(sigma[i], sigma[j]) / (2 * conventions.reference)
    system = used["height_system"]
    known, slope, _ = conventions.convert(network.known, system, "dynamic", latitude, gravity)
    dynamic = replace(
        network,
        difference=scale * network.difference,
        sigma=np.hypot(scale * network.sigma, from_gravity),
        known=known,
        sigma_known=np.nan_to_num(slope * network.sigma_known),
    )
    return dynamic, gravity, sigma


def _rigorous_heights(
    network: Network,
    height: FloatArray,
    sigma: FloatArray,
    marks: tuple[FloatArray, FloatArray, FloatArray],
    conventions: Conventions,
    system: str,
) -> dict[str, FloatArray]:
    """All heights from the adjusted dynamic ones. `marks` has latitude, gravity and its sigma."""
    given = np.isfinite(network.known)
    if system == "helmert":
        # The gravity at a given mark shifts its geopotential number, and the network with it.
        shift = (network.known * marks[2])[given] / conventions.reference
        sigma = np.hypot(sigma, math.sqrt(np.mean(shift**2)))
    columns = in_all_systems(height, sigma, "dynamic", *marks, conventions)
    if not network.free:
        held = given & (network.sigma_known == 0)
        columns[f"sigma_{system}_height"][held] = 0
    own = {"height": f"{system}_height", "sigma_height": f"sigma_{system}_height"}
    return {**{name: columns[source] for name, source in own.items()}, **columns}


def _marks_of(source: TableSource, names: pl.Series, predicted: bool) -> pl.DataFrame:
    table = load_marks(source, ("name", "latitude", *["longitude"] * predicted))
    table = names.to_frame().join(table, on="name", how="left", maintain_order="left")
    absent = table["latitude"].is_null().to_numpy()
    refuse(
        table,
        absent,
        "there is no gravity at the mark {}; list each mark by name, with its gravity or with a "
        "survey beside the table of marks",
    )
    return table


def adjust(
    observations: TableSource,
    fixed: TableSource | None = None,
    *,
    datum: str | None = None,
    gravity: GridSource | None = None,
    marks: TableSource | None = None,
    dem: GridSource | None = None,
    height_system: str = "helmert",
    normal_gravity: Formula = "grs80",
    reference_gravity: float | None = None,
    density: float = CRUST_DENSITY,
    sigma_gravity: float = SIGMA_AT_MARKS,
    sigma_per_km: float = SIGMA_PER_KM,
    a_priori: bool = False,
) -> Adjustment:
    """Adjust a levelling network by least squares: with gravity, in geopotential numbers.

    Outliers are flagged by Pope's test, at a level at which one sound network in twenty has one
    flagged. None is dropped. Marks that no fixed point reaches get nulls and a warning.

    Args:
        observations: `from`, `to`, `height_difference`, and `sigma` in metres or `length_km`.
            Without either, each counts as a kilometre.
        fixed: `name`, `height`, and `sigma_height` for a weighted datum.
        datum: "fixed", "weighted" (the default if `fixed` has sigmas), or "free", which keeps only
            the mean height of the `fixed` marks. Without them the mean of all marks is zero.
        gravity: The marks' `name`, `latitude`, and `gravity` or an anomaly. With `marks`, it is
            instead a survey from which to predict gravity.
        marks: `name`, `latitude`, `longitude`, and gravity where it was observed.
        dem: Heights for a survey that has none.
        height_system: With gravity, the system of the `fixed` heights and of the result's `height`:
            "helmert", "vignal", "normal" or "dynamic".
        normal_gravity: As for `levelling`.
        reference_gravity: The divisor of dynamic heights in mGal; by default normal gravity at 45°.
        density: Of the topography, in kg/m³.
        sigma_gravity: Of a mark's gravity that has no sigma, in mGal.
        sigma_per_km: The standard error of a kilometre of levelling, in mm.
        a_priori: Trust the stated sigmas; do not scale the marks' sigmas by the variance factor.

    >>> loop = {"from": ["A", "B", "C"], "to": ["B", "C", "A"],
    ...         "height_difference": [1.001, 2.001, -2.999]}
    >>> adjust(loop, {"name": ["A"], "height": [10.0]}).marks["height"].round(4).to_list()
    [10.0, 11.0, 13.0]
    """
    table = load_sections(observations)
    mentions = pl.concat([table["from"], table["to"]]).rename("name")
    mentions = mentions.gather(np.arange(len(mentions)).reshape(2, -1).T.ravel())
    names = mentions.unique(maintain_order=True)
    ends = mentions.cast(pl.Enum(names)).to_physical().to_numpy().reshape(-1, 2).T
    kind, known, sigma_known = _datum(fixed, datum, names)
    used: dict[str, Any] = {
        "datum": kind,
        "sigma_per_km": require_positive("sigma_per_km", sigma_per_km),
        "a_priori": bool(a_priori),
    }
    difference, sigma = floats(table["height_difference"]), _sigmas(table, sigma_per_km)
    network = Network(ends, difference, sigma, known, sigma_known, kind == "free")

    with_gravity = gravity is not None or marks is not None
    if with_gravity:
        if fixed is None:
            raise InputError("heights from gravity need a datum; give at least one fixed height")
        conventions = Conventions.of(normal_gravity, None, reference_gravity, density)
        used |= conventions.settings
        used["height_system"] = require_choice("height system", height_system, SYSTEMS)
        used["sigma_gravity"] = require_number("sigma_gravity", sigma_gravity, 0)
        predicted = gravity is not None and marks is not None
        places = _marks_of(gravity if marks is None else marks, names, predicted)
        survey = load_survey(gravity, dem, conventions) if predicted else None
        network, at_marks, sigma_at_marks = _through_gravity(
            network, places, survey, conventions, used
        )

    solution = network.solve()
    scale = 1.0 if a_priori else solution.scale
    columns = {"height": solution.value, "sigma_height": scale * np.sqrt(solution.variance)}
    if with_gravity:
        facts = floats(places["latitude"]), at_marks, sigma_at_marks
        height, error = columns.values()
        columns = _rigorous_heights(
            network, height, error, facts, conventions, used["height_system"]
        )
    unreached = np.isnan(solution.value)
    if unreached.any():
        warn(f"no fixed point reaches the marks {listed(names.filter(unreached))}")
    if network.free and solution.parts > 1:
        warn(f"the network is in {solution.parts} separate parts, each with its own free datum")

    checks = {
        "residual_mm": 1000 * solution.residual,
        "sigma_residual_mm": 1000 * scale * network.sigma * np.sqrt(solution.redundancy),
        "standardised_residual": network.standardised(solution) * solution.scale / (scale or 1),
        "redundancy": solution.redundancy,
        "outlier": _outliers(network, solution),
    }
    tail = chi_square_tail(solution.squares, solution.freedom) if solution.freedom else math.nan
    return Adjustment(
        result_table(names.to_frame(), columns, used, {_UNREACHED: unreached}),
        result_table(table, checks, used, {_UNREACHED: np.isnan(solution.residual)}),
        solution.variance_factor,
        solution.freedom,
        2 * min(tail, 1 - tail),
    )
