"""A global model's values at stations and on grids."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from .._geodesy.arrays import FloatArray
from .._geodesy.checks import require_number
from .._geodesy.columns import column_or
from .._geodesy.ellipsoid import as_ellipsoid
from .._geodesy.errors import InputError
from .._geodesy.lattice import Lattice
from .._geodesy.outcome import Outcome
from .._geodesy.places import Places
from .._geodesy.region import RegionLike
from .._geodesy.results import result_table
from .._io import ModelSource, TableSource, load_model, load_table, result_grid
from .kernels import Kernel
from .synthesis import ModelField

if TYPE_CHECKING:
    import xarray as xr

_DEEPEST = -12_000.0


def _values(
    model: ModelSource,
    places: Places,
    max_degree: int | None,
    normal_gravity: str,
    kernel: Kernel | None,
) -> tuple[dict[str, FloatArray], dict[str, Any]]:
    ellipsoid, loaded = as_ellipsoid(normal_gravity), load_model(model, max_degree=max_degree)
    field = ModelField.of(loaded, ellipsoid)
    columns = field.quantities(places)
    used = {
        "model": loaded.name,
        "max_degree": loaded.max_degree,
        "ellipsoid": ellipsoid.name,
        "tide_system": loaded.tide_system,
    }
    if kernel is not None:
        if not isinstance(kernel, Kernel):
            raise InputError(
                f"kernel must be a Kernel, such as stokes_kernel gives, not {kernel!r}"
            )
        columns["far_zone"] = field.height_anomaly(places, kernel._far_zone(loaded.max_degree))
        used |= {"kernel": kernel.name, "cap": kernel.cap}
    return columns, used


def model_values(
    model: ModelSource,
    stations: TableSource,
    *,
    max_degree: int | None = None,
    normal_gravity: str = "grs80",
    kernel: Kernel | None = None,
) -> pl.DataFrame:
    """What a global model gives at stations.

    The term of degree zero from the model's GM is included. Gravity is in spherical approximation,
    as in the ICGEM service's `_sa` columns. The deflections are from the normal plumb line.

    Args:
        model: A .gfc file, or what `read_model` gives; the latter takes an epoch.
        stations: `latitude` and `longitude`. They are on the ellipsoid unless they have
            `ellipsoidal_height`.
        max_degree: The highest degree that is used.
        normal_gravity: The normal field and its ellipsoid.
        kernel: Adds `far_zone`: the part of the height anomaly that an integral of unreduced
            anomalies with this kernel leaves out.

    Returns:
        The stations with `height_anomaly`, `gravity_anomaly`, `gravity_disturbance`, `xi`, `eta`
        and `status`.
    """
    height = "ellipsoidal_height"
    table = load_table(
        stations,
        "the stations",
        required=("latitude", "longitude"),
        optional=(height,),
        nullable=(height,),
    )
    latitude, longitude, above = (column_or(table, x) for x in ("latitude", "longitude", height))
    places = Places(latitude, longitude, above)
    failures = {f"no {height}": np.isnan(above) & (height in table)}
    return result_table(
        table, *_values(model, places, max_degree, normal_gravity, kernel), failures
    )


def model_values_grid(
    model: ModelSource,
    region: RegionLike,
    spacing: float | str,
    *,
    ellipsoidal_height: float = 0.0,
    max_degree: int | None = None,
    normal_gravity: str = "grs80",
    kernel: Kernel | None = None,
) -> xr.Dataset:
    """As `model_values`, on a grid at one height above the ellipsoid."""
    lattice = Lattice.over(region, spacing)
    places = Places.on(lattice)
    places.height[:] = require_number("ellipsoidal_height", ellipsoidal_height, _DEEPEST)
    columns, used = _values(model, places, max_degree, normal_gravity, kernel)
    used["ellipsoidal_height"] = float(ellipsoidal_height)
    return result_grid(lattice, Outcome(columns, {}), used)
