"""Gravity corrections and rigorous heights along levelling lines."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from .. import _core
from .._geodesy.arrays import BoolArray, FloatArray, floats
from .._geodesy.checks import require_choice, require_number, require_positive
from .._geodesy.columns import column_or
from .._geodesy.constants import CRUST_DENSITY, MGAL
from .._geodesy.results import result_table, with_settings
from .._io import GridSource, TableSource
from .conventions import CORRECTIONS, GPU, NUMBER, SIGMA_PER_KM, SYSTEMS, Conventions, Formula
from .gravity import SIGMA_AT_MARKS, Anomalies, anomalies_at_marks, labels, load_survey
from .lines import Lines, load_lines

METHODS = ("rigorous", "approximate")
DATUM_SYSTEMS = ("helmert", "vignal", "normal")

_HEIGHTS = {NUMBER: 1 / GPU, **{f"{system}_height": 1.0 for system in SYSTEMS}}
_RESULTS = {
    "distance_km": 1e-3,
    "sigma_levelling_mm": 1e3,
    **{
        f"{prefix}{system}_mm": 1e3
        for prefix in ("", "sigma_", "section_", "sigma_section_")
        for system in CORRECTIONS
    },
    **_HEIGHTS,
    **{f"sigma_{name}": factor for name, factor in _HEIGHTS.items()},
    "legacy_orthometric_height": 1.0,
    "legacy_dynamic_height": 1.0,
}
"""The core's rows in order, each with the factor that takes it from SI to its column's unit."""


@dataclass(frozen=True, eq=False)
class Levelling:
    """What `levelling` found. Below, S is each of `helmert`, `vignal` and `dynamic`.

    Attributes:
        marks: The input's rows with these columns, which count from the first mark of the line.
            `distance_km` and the standard error of levelling, `sigma_levelling_mm`.
            The gravity corrections `S_mm`, and those of the section that ends here,
            `section_S_mm`, with their sigmas and the flags `significant_S` and
            `significant_section_S`. `geopotential_number_gpu` (kGal m), `S_height` and
            `normal_height`, with their sigmas. The heights from normal gravity alone:
            `legacy_orthometric_height` and `legacy_dynamic_height`. Where gravity was predicted,
            `free_air_anomaly` and its sigma.
        loops: For each return to a mark: `line`, `name`, `length_km`; the closures `S_mm` of the
            gravity corrections, with `sigma_correction_mm` if the loop begins its line;
            `legacy_misclosure_mm`, with normal gravity alone; `misclosure_mm`, with actual
            gravity; and `sigma_levelling_mm`.
    """

    marks: pl.DataFrame
    loops: pl.DataFrame


def _walk(
    lines: Lines, anomalies: Anomalies, conventions: Conventions, settings: dict[str, Any]
) -> dict[str, FloatArray]:
    table = lines.table
    sigma_height = column_or(table, "sigma_height")
    if lines.raw:
        given, sigma_height = sigma_height, np.full(table.height, np.nan)
        sigma_height[lines.starts] = given[lines.starts]
    marks = [
        *(np.radians(floats(table[name])) for name in ("latitude", "longitude")),
        lines.height,
        sigma_height,
        *(MGAL * x for x in (anomalies.value, anomalies.sigma, anomalies.coupling)),
        anomalies.correlation_length,
        1000 * column_or(table, "length_km"),
        column_or(table, "sigma_height_difference"),
    ]
    starts = lines.starts.astype(np.uintp)
    rows = _core.correct_lines(marks, lines.revisit, starts, conventions.core, settings)
    for row, factor in zip(rows, _RESULTS.values(), strict=True):
        if factor != 1:
            row *= factor
    return dict(zip(_RESULTS, rows, strict=True))


def _flags(results: dict[str, FloatArray], significance: float) -> dict[str, BoolArray]:
    limit = significance * results["sigma_levelling_mm"]
    # A line's first mark has no section, and a correction of zero, which exceeds nothing.
    limits = {"": limit, "section_": np.sqrt(np.diff(limit * limit, prepend=0).clip(0))}
    return {
        f"significant_{part}{system}": np.abs(results[f"{part}{system}_mm"]) > bound
        for part, bound in limits.items()
        for system in CORRECTIONS
    }


def _loops(lines: Lines, results: dict[str, FloatArray]) -> pl.DataFrame:
    begin, end = lines.loops

    def change(name: str) -> FloatArray:
        return np.asarray(results[name][end] - results[name][begin])

    error, sigma = results["sigma_levelling_mm"], results["sigma_dynamic_mm"][end]
    columns = {
        **({"line": lines.table["line"][end]} if "line" in lines.table.columns else {}),
        "name": labels(lines.table)[begin],
        "length_km": change("distance_km"),
        **{f"{system}_mm": change(f"{system}_mm") for system in CORRECTIONS},
        "sigma_correction_mm": np.where(lines.start_of(begin) == begin, sigma, np.nan),
        "legacy_misclosure_mm": 1000 * change("legacy_dynamic_height"),
        "misclosure_mm": 1000 * change("dynamic_height"),
        "sigma_levelling_mm": np.sqrt(error[end] ** 2 - error[begin] ** 2),
    }
    return pl.DataFrame(columns, nan_to_null=True)


def levelling(
    line: TableSource,
    *,
    marks: TableSource | None = None,
    gravity: GridSource | None = None,
    dem: GridSource | None = None,
    normal_gravity: Formula = "grs80",
    legacy: Formula | None = None,
    method: str = "rigorous",
    uncorrelated: bool = False,
    height_system: str = "helmert",
    reference_gravity: float | None = None,
    density: float = CRUST_DENSITY,
    sigma_gravity: float = SIGMA_AT_MARKS,
    sigma_per_km: float = SIGMA_PER_KM,
    significance: float = 0.1,
) -> Levelling:
    """Correct levelling lines and loops for actual gravity (Nassar 1977, chapters 4 and 6).

    A gravity correction is what a height difference that was computed with normal gravity
    still lacks. Anomalies are taken to follow eq. 4-6, with the gradient 0.3086 mGal/m.

    Args:
        line: Marks in the order of levelling: `latitude`, `longitude`, and `gravity`,
            `free_air_anomaly` or `bouguer_anomaly` (a bare `sigma` is theirs). Then either the
            existing `height` of each, or that of the first and each other's raw
            `height_difference` from the one before. Optional: `name`, `line` for several lines,
            the section's `length_km`, and sigmas.
        marks: With this table of `name`, coordinates, gravity and the lines' first heights,
            `line` is a table of sections: `from`, `to`, `height_difference`.
        gravity: A survey from which to predict gravity at the marks that have none.
        dem: Heights for a survey that has none.
        normal_gravity: The system of the anomalies: "grs80", "wgs84", "grs67",
            "international1930", "uscgs", "helmert1901", or the numbers (γe, β, β₁) of
            γe (1 + β sin²φ − β₁ sin²2φ).
        legacy: The formula behind the existing heights; by default `normal_gravity`.
        method: "rigorous" (eqs. 4-13, 4-27, 4-36) or "approximate" (eqs. 4-41, 4-43, 4-44).
        uncorrelated: Add the sections' variances as if they shared no marks (eq. 6-16).
        height_system: What the height of each line's first mark is taken to be: "helmert",
            "vignal" or "normal".
        reference_gravity: The divisor of dynamic heights in mGal; by default `legacy` at 45°.
        density: Of the topography, in kg/m³.
        sigma_gravity: Of a mark's gravity or anomaly that has no sigma, in mGal.
        sigma_per_km: The standard error of a kilometre of levelling, in mm.
        significance: The share of that error above which a correction is flagged.

    >>> line = {"latitude": [47.0, 47.01], "longitude": [11.0, 11.0],
    ...         "height": [1000.0, 1100.0], "free_air_anomaly": [20.0, 30.0]}
    >>> levelling(line).marks.select(pl.col("helmert_mm", "vignal_mm").round(2)).row(1)
    (13.26, 2.55)
    """
    conventions = Conventions.of(normal_gravity, legacy, reference_gravity, density)
    used: dict[str, Any] = {
        **conventions.settings,
        "method": require_choice("method", method, METHODS),
        "uncorrelated": bool(uncorrelated),
        "height_system": require_choice("height system", height_system, DATUM_SYSTEMS),
        "sigma_gravity": require_number("sigma_gravity", sigma_gravity, 0),
        "sigma_per_km": require_positive("sigma_per_km", sigma_per_km),
        "significance": require_positive("significance", significance),
    }
    lines = load_lines(line, marks)
    survey = None if gravity is None else load_survey(gravity, dem, conventions)
    anomalies = anomalies_at_marks(lines.table, lines.height, conventions, sigma_gravity, survey)
    choices = {
        "datum": used["height_system"],
        "variance_rate": sigma_per_km**2 * 1e-9,
        "raw": lines.raw,
        "approximate": used["method"] == "approximate",
        "uncorrelated": used["uncorrelated"],
    }
    results = _walk(lines, anomalies, conventions, choices)
    columns: dict[str, Any] = {**results, **_flags(results, significance)}
    if survey is not None:
        columns |= {"free_air_anomaly": anomalies.value, "sigma_free_air_anomaly": anomalies.sigma}
    used["input"] = "height_difference" if lines.raw else "height"
    return Levelling(
        result_table(lines.table, columns, used), with_settings(_loops(lines, results), used)
    )
