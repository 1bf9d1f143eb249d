"""What a global model, the terrain and gravity say of the geoid, before any deflection does.

In each reference, the deflections at the geoid are the slopes of its geoid heights, and those at
the surface differ from them by the curvature of the plumb line. Removing the latter from
observations and restoring the heights therefore allows for the curvature exactly once.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._field.prepared import Source
from .._field.scheme import Scheme
from .._field.source import load_reduction, source_of
from .._field.survey import Survey, load_survey
from .._field.synthesis import ModelField
from .._geodesy.arrays import FloatArray
from .._geodesy.checks import require_number
from .._geodesy.constants import EARTH_RADIUS, METRES_PER_DEGREE, MGAL
from .._geodesy.ellipsoid import GRS80
from .._geodesy.errors import InputError
from .._geodesy.grid import Grid
from .._geodesy.model import GlobalModel
from .._geodesy.outcome import any_of
from .._geodesy.places import Places
from .._geodesy.region import Region
from .._geoid.gravimetric import GeoidJob
from .._io import GridSource, ModelSource, load_model
from .._terrain import Masses, check_heights, density_curvature, load_dem, smoothed
from .._terrain.dem import cell_size
from .._terrain.masses import require_density
from .._terrain.stations import completed, failures_on
from .gravimetric import DeflectionJob
from .observed import COMPONENTS, SIGMAS

_LONGEST_WAVE = 100e3
"""Terrain is removed up to this wavelength in metres, or up to the model's shortest if less."""

_CURVATURE_RADIUS = 25e3


def _wavelength(model: GlobalModel | None) -> float:
    return min(2 * math.pi * EARTH_RADIUS / (model.max_degree if model else 1), _LONGEST_WAVE)


def _radius(model: GlobalModel | None) -> float:
    """Beyond two wavelengths, the hills and hollows of the residual terrain cancel."""
    return max(2 * _wavelength(model), _CURVATURE_RADIUS)


@dataclass(frozen=True, eq=False)
class Modelled:
    """A global model and the terrain's detail, of which either or both may be missing."""

    model: GlobalModel | None
    dem: Grid | None
    density: float

    beyond = "outside the DEM, or at its edge or a hole"
    """Where a point is that has no value."""

    @property
    def level(self) -> str:
        """What a geoid's mean height is if the fitted part has none."""
        parts = ["the model"] * bool(self.model) + ["the terrain's detail"] * bool(self.dem)
        return f"that of {' and '.join(parts)}" if parts else "zero"

    @property
    def settings(self) -> dict[str, Any]:
        """What is removed and restored."""
        used: dict[str, Any] = {}
        if self.model:
            used |= {"model": self.model.name, "max_degree": self.model.max_degree}
            used["tide_system"] = self.model.tide_system
        if self.dem:
            used["terrain_wavelength_km"] = _wavelength(self.model) / 1000
            used["density"] = self.density
        return used

    @cached_property
    def _field(self) -> ModelField | None:
        return ModelField.of(self.model) if self.model else None

    @cached_property
    def _terrain(self) -> tuple[Masses, Masses] | None:
        """All the topography, which bends the plumb line, and its part that the model lacks."""
        if not self.dem:
            return None
        least, base = 4 * cell_size(self.dem.lattice), smoothed(self.dem, _wavelength(self.model))
        near, far = max(_CURVATURE_RADIUS, least), max(_radius(self.model), least)
        return (
            Masses(self.dem, radius=near, density=self.density),
            Masses(self.dem, radius=far, density=self.density, base=base, taper=0.5),
        )

    def evaluate(self, places: Places, *, at_geoid: bool) -> tuple[FloatArray, FloatArray]:
        """Geoid height, xi and eta for each place, and the sigmas of the last two."""
        values, zeros = np.zeros((len(places), 3)), np.zeros(len(places))
        latitude, longitude = places.latitude, places.longitude
        if self._field:
            known = self._field.quantities(Places(latitude, longitude, zeros, places.lattice))
            values += np.column_stack([known[name] for name in ("height_anomaly", "xi", "eta")])
        if self._terrain:
            topography, detail = self._terrain
            height = completed(topography, latitude, longitude, places.height)
            level = detail.effect(
                latitude, longitude, zeros, surface=False, quantities=["potential"]
            )
            slopes = detail.effect(
                latitude, longitude, zeros, surface=height, quantities=["deflection"]
            )
            rise = level.potential / (GRS80.gravity(latitude) * MGAL)
            values += np.column_stack([rise, slopes.xi, slopes.eta])
            if not at_geoid:
                curvature = density_curvature(topography, latitude, longitude, height)
                values[:, 1:] -= np.column_stack([curvature.delta_xi, curvature.delta_eta])
            values[any_of(failures_on(topography, latitude, longitude, height))] = np.nan
        return values, np.zeros((len(places), 2))


@dataclass(frozen=True, eq=False)
class Gravimetric:
    """The gravimetric geoid and deflections, by the default method."""

    survey: Survey
    model: GlobalModel
    dem: Grid | None
    density: float

    beyond = "outside the gravity data or the DEM"
    level = "that of the gravimetric geoid"

    @cached_property
    def _source(self) -> Source:
        reduction = load_reduction(self.survey, self.model, self.dem, density=self.density)
        return source_of(self.survey, self.model, reduction, "collocation", None)

    @cached_property
    def _scheme(self) -> Scheme:
        return Scheme.chosen(self._source.spectra)

    @property
    def settings(self) -> dict[str, Any]:
        """What is removed and restored."""
        used = self._source.settings
        named = {name: used[name] for name in ("model", "max_degree", "tide_system")}
        return named | {"gravimetric": used | self._scheme.settings}

    def evaluate(self, places: Places, *, at_geoid: bool) -> tuple[FloatArray, FloatArray]:
        """Geoid height, xi and eta for each place, and the sigmas of the last two."""
        geoid = GeoidJob.chosen(self._source, self._scheme)(places)
        slopes = DeflectionJob.chosen(self._source, self._scheme, at_geoid)(places)
        columns = geoid.columns | slopes.columns
        table = np.column_stack([columns[name] for name in ("geoid_height", *COMPONENTS, *SIGMAS)])
        table[geoid.failed | slopes.failed] = np.nan
        return table[:, :3], table[:, 3:]


Reference = Modelled | Gravimetric


def make_reference(
    stations: Places,
    gravity: GridSource | None,
    model: ModelSource | None,
    dem: GridSource | None,
    density: float,
) -> Reference:
    """The reference for deflections at `stations`. It keeps the DEM around the data."""
    density = require_number("density", density)
    require_density(density)
    loaded = None if model is None else load_model(model)

    def terrain(region: Region) -> Grid | None:
        if dem is None:
            return None
        heights = load_dem(
            dem, region.padded((_radius(loaded) + _LONGEST_WAVE) / METRES_PER_DEGREE)
        )
        check_heights(heights, stations)
        return Grid(heights.lattice, heights.layers)

    if gravity is None:
        return Modelled(loaded, terrain(stations.region), density)
    if loaded is None:
        raise InputError("gravity needs a global model too, for all that lies beyond it")
    survey = load_survey(gravity)
    return Gravimetric(survey, loaded, terrain(survey.places.region), density)
