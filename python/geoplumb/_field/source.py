"""From a user's files and options to a survey with all its settings fixed."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._geodesy.checks import require_choice
from .._geodesy.constants import CRUST_DENSITY
from .._geodesy.ellipsoid import GRS80
from .._geodesy.errors import InputError, warn
from .._geodesy.model import GlobalModel
from .._geodesy.region import Region, as_degrees
from .._io import GridSource, ModelSource, load_model
from .._terrain import check_heights, dem_heights, load_dem
from .._terrain.masses import require_density
from .._uncertainty.degree_variances import model_errors
from .gridding import GRIDDINGS
from .plan import make_plan
from .prepared import Source
from .reduction import Reduction
from .spectra import Spectra
from .survey import Survey, load_survey
from .synthesis import ModelField
from .topography import Topography

_DEM_MARGIN = 2.0
"""The degrees of DEM around the survey that are used."""
_CHECKED = 100_000
"""How many points are compared with the DEM, at most."""


def no_model() -> GlobalModel:
    """A model of the normal field alone, as far as its degree goes."""
    cosine = np.array([[1.0, 0.0], [0.0, 0.0]])
    return GlobalModel("none", GRS80.gm, GRS80.semimajor_axis, "unknown", cosine, 0 * cosine)


def load_reduction(
    survey: Survey,
    model: GlobalModel,
    dem: GridSource | None,
    *,
    terrain: str | None = None,
    density: float = CRUST_DENSITY,
    sea: bool = True,
    radius_km: float | None = None,
    atmosphere: bool | None = None,
) -> Reduction:
    """What is removed from a survey, with the DEM checked against it."""
    require_density(density)
    if dem is None:
        if terrain is not None or radius_km is not None:
            raise InputError("a form or a radius for the terrain needs a DEM")
        return Reduction(ModelField.of(model), None, bool(atmosphere))
    heights = load_dem(dem, Region.around(survey.latitude, survey.longitude).padded(_DEM_MARGIN))
    topography = Topography.chosen(
        heights, model.max_degree, terrain or "residual", density, sea, radius_km
    )
    some = survey.take(np.arange(0, len(survey), 1 + len(survey) // _CHECKED))
    lacking = np.isnan(dem_heights(heights, some.latitude, some.longitude))
    if lacking.all():
        raise InputError(
            f"the DEM, in {heights.lattice.region} (west/east/south/north), has a height for no "
            "gravity point; check that it covers them"
        )
    if lacking.any():
        warn(
            f"the DEM is too small or has holes: {lacking.mean():.2%} of the gravity points are "
            "not on it, and are not reduced for terrain"
        )
    check_heights(heights, some.places, sea=sea)
    return Reduction(ModelField.of(model), topography, atmosphere is None or bool(atmosphere))


def load_source(
    gravity: GridSource,
    model: ModelSource | None,
    *,
    dem: GridSource | None = None,
    max_degree: int | None = None,
    normal_gravity: str = "grs80",
    potsdam: bool | None = None,
    sigma: float | None = None,
    gridding: str = "collocation",
    working_spacing: float | str | None = None,
    **terrain: Any,
) -> Source:
    """See `GravityField`, whose arguments these are."""
    gridding = require_choice("gridding", gridding, GRIDDINGS)
    step = None if working_spacing is None else as_degrees("working_spacing", working_spacing)
    survey = load_survey(gravity, normal_gravity=normal_gravity, potsdam=potsdam, sigma=sigma)
    if gridding != "collocation" or step is not None:
        survey = replace(survey, lattice=None)
    loaded = no_model() if model is None else load_model(model, max_degree=max_degree)
    return source_of(survey, loaded, load_reduction(survey, loaded, dem, **terrain), gridding, step)


def source_of(
    survey: Survey, model: GlobalModel, reduction: Reduction, gridding: str, step: float | None
) -> Source:
    """The source for a survey that is read, and whose reduction is chosen."""
    # A block needs a few points; other methods need a few nodes between two points.
    plan = make_plan(survey, reduction, step, 1.5 if gridding == "blocks" else 0.5)
    settings = {
        "model": model.name,
        "max_degree": model.max_degree,
        "model_states_errors": model.error_variances is not None,
        "ellipsoid": GRS80.name,
        "tide_system": model.tide_system,
        "points": len(survey),
        "gridding": gridding if plan.covariance else "none",
        **plan.settings,
        "atmosphere": reduction.atmosphere,
        **(reduction.topography.settings if reduction.topography else {"terrain": None}),
    }
    return Source(survey, reduction, Spectra(plan, model_errors(model)), gridding, settings)
