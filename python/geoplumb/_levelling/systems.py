"""Heights in each system, and the corrections that lead to them from levelled differences."""

import numpy as np
import polars as pl

from .._geodesy.arrays import FloatArray, floats
from .._geodesy.checks import require_choice, require_number
from .._geodesy.columns import column_or
from .._geodesy.constants import CRUST_DENSITY, FREE_AIR_GRADIENT, MGAL
from .._geodesy.errors import InputError
from .._geodesy.results import result_table, with_settings
from .._io import TableSource, load_table
from .conventions import GPU, NUMBER, SYSTEMS, Conventions, Formula, gravity_at
from .gravity import GRAVITY_COLUMNS, SIGMA_AT_MARKS, anomalies_at_marks, given_anomalies, labels
from .lines import load_lines


def in_all_systems(
    values: FloatArray,
    sigma: FloatArray,
    source: str | None,
    latitude: FloatArray,
    gravity: FloatArray,
    sigma_gravity: FloatArray,
    conventions: Conventions,
) -> dict[str, FloatArray]:
    """The columns of the geopotential number and of every height, each with its sigma."""
    columns = {}
    for target in (None, *SYSTEMS):
        name, unit = (f"{target}_height", 1.0) if target else (NUMBER, GPU)
        value, by_value, by_gravity = conventions.convert(values, source, target, latitude, gravity)
        from_gravity = np.where(by_gravity == 0, 0, by_gravity * sigma_gravity)
        columns[name] = value / unit
        columns[f"sigma_{name}"] = np.hypot(by_value * sigma, from_gravity) / unit
    return columns


def convert_heights(
    marks: TableSource,
    *,
    height_system: str | None = None,
    normal_gravity: Formula = "grs80",
    reference_gravity: float | None = None,
    density: float = CRUST_DENSITY,
    sigma_gravity: float = SIGMA_AT_MARKS,
) -> pl.DataFrame:
    """Geopotential numbers and heights in every system, from one of them (Nassar 1977, chapter 2).

    Args:
        marks: `latitude`, and `geopotential_number_gpu` (kGal m) or `height`; without its sigma
            that value is exact. Helmert heights need `gravity`, `free_air_anomaly` or
            `bouguer_anomaly`.
        height_system: That of `height`: "helmert", "vignal", "normal" or "dynamic". Leave it out
            to start from geopotential numbers.
        normal_gravity: As for `levelling`.
        reference_gravity: The divisor of dynamic heights in mGal; by default normal gravity at 45°.
        density: Of the topography, in kg/m³.
        sigma_gravity: Of gravity that has no sigma, in mGal.

    Returns:
        The marks with `geopotential_number_gpu`, `helmert_height`, `vignal_height`,
        `normal_height` (Molodensky's) and `dynamic_height`, each with its sigma. What needs
        gravity is null at a mark without it, whose `status` is "no gravity".

    >>> mark = {"latitude": [45.0], "height": [2000.0], "gravity": [980_100.0]}
    >>> round(convert_heights(mark, height_system="helmert")["normal_height"][0], 3)
    1999.742
    """
    conventions = Conventions.of(normal_gravity, None, reference_gravity, density)
    source = height_system and require_choice("height system", height_system, SYSTEMS)
    name, unit = ("height", 1.0) if source else (NUMBER, GPU)
    table = load_table(
        marks,
        "the marks",
        required=("latitude",),
        optional=("name", name, f"sigma_{name}", *GRAVITY_COLUMNS),
        nullable=(f"sigma_{name}", *GRAVITY_COLUMNS),
    )
    if name not in table.columns:
        raise InputError(
            f"the marks have no column {name}; give {NUMBER}, or height and its height_system"
        )
    latitude, values = floats(table["latitude"]), unit * floats(table[name])
    height = values
    if source in (None, "dynamic"):
        height = conventions.convert(values, source, "vignal", latitude, np.zeros(len(values)))[0]
    sigma_gravity = require_number("sigma_gravity", sigma_gravity, 0)
    anomalies = given_anomalies(table, height, conventions, sigma_gravity)
    gravity = anomalies.gravity(latitude, height, conventions)
    sigma = unit * column_or(table, f"sigma_{name}", 0.0)
    columns = in_all_systems(values, sigma, source, latitude, gravity, anomalies.sigma, conventions)
    status = pl.Series(["ok", "no gravity"]).gather(np.isnan(gravity).astype(np.uint32))
    used = {**conventions.settings, "height_system": source, "sigma_gravity": sigma_gravity}
    return result_table(table, {**columns, "status": status}, used)


def height_corrections(
    line: TableSource,
    *,
    marks: TableSource | None = None,
    normal_gravity: Formula = "grs80",
    legacy: Formula | None = None,
    reference_gravity: float | None = None,
    density: float = CRUST_DENSITY,
) -> pl.DataFrame:
    """What to add to each levelled difference for each height system (Nassar 1977, chapters 2, 3).

    These are the classical corrections, of first order. They differ from the heights that
    `levelling` finds through geopotential numbers by up to 0.3% of themselves.

    Args:
        line: As for `levelling`, but `height` is the levelled height, with no correction in it.
        marks: As for `levelling`.
        normal_gravity: As for `levelling`.
        legacy: The formula for the two corrections from normal gravity alone.
        reference_gravity: The divisor of dynamic heights in mGal; by default `legacy` at 45°.
        density: Of the topography, in kg/m³.

    Returns:
        For each section `from`, `to`, `height_difference`, `geopotential_difference_gpu`
        (eq. 2-3), and in mm: `helmert_correction_mm` (2-19), `vignal_correction_mm` (2-35),
        `normal_correction_mm`, `dynamic_correction_mm` (2-10),
        `legacy_orthometric_correction_mm` (3-27) and `legacy_dynamic_correction_mm` (3-47).
    """
    conventions = Conventions.of(normal_gravity, legacy, reference_gravity, density)
    lines = load_lines(line, marks)
    table, height, reference = lines.table, lines.height, conventions.reference
    latitude = floats(table["latitude"])
    anomalies = anomalies_at_marks(table, height, conventions, 0.0, None)
    gravity = anomalies.gravity(latitude, height, conventions)
    normal = gravity_at(conventions.legacy, latitude)
    j = np.delete(np.arange(table.height), lines.starts)
    i = j - 1
    rise, middle = height[j] - height[i], (height[i] + height[j]) / 2
    work = rise * (gravity[i] + gravity[j]) / 2

    # A system's mean gravity times the height is the geopotential number of that height.
    excess = {}
    for system in SYSTEMS:
        number = conventions.convert(height, system, None, latitude, gravity)[0] / MGAL
        excess[system] = work - (number[j] - number[i])
    excess["legacy_orthometric"] = middle * (normal[i] - normal[j])
    along = (normal[i] + normal[j]) / 2 - FREE_AIR_GRADIENT * middle
    excess["legacy_dynamic"] = (along - reference) * rise
    columns = {
        **({"line": table["line"][j]} if "line" in table.columns else {}),
        "from": labels(table)[i],
        "to": labels(table)[j],
        "height_difference": rise,
        "geopotential_difference_gpu": work * MGAL / GPU,
        **{f"{name}_correction_mm": 1000 * x / reference for name, x in excess.items()},
    }
    return with_settings(pl.DataFrame(columns), conventions.settings)
