"""Geoid heights from a survey: remove, integrate, restore."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._field.budget import stokes_factor
from .._field.evaluation import FieldJob
from .._field.prepared import Prepared, Source
from .._field.scheme import Scheme
from .._field.topography import Topography
from .._geodesy.arrays import FloatArray, IntArray
from .._geodesy.constants import MGAL, plate_gradient
from .._geodesy.ellipsoid import GRS80
from .._geodesy.errors import InputError
from .._geodesy.places import Places
from .datum import datum_shift, potential_excess, tide_change


@dataclass(frozen=True, eq=False)
class GeoidJob(FieldJob):
    """`excess` is W0 less U0, and `tides` the permanent tides that `tide_system` adds."""

    excess: float = 0.0
    tide_system: str = "unknown"
    tides: float = 0.0
    slope: ClassVar[bool] = False

    @staticmethod
    def chosen(
        source: Source, scheme: Scheme, w0: float | None = None, tide_system: str | None = None
    ) -> "GeoidJob":
        """From a user's arguments."""
        if source.spectra.degree < 2:
            raise InputError("a geoid needs a global model, for all that lies outside the cap")
        system, tides = tide_change(source.settings["tide_system"], tide_system)
        return GeoidJob(source, scheme, potential_excess(w0), system, tides)

    @property
    def settings(self) -> dict[str, Any]:
        """What its results record."""
        return super().settings | {
            "w0": GRS80.potential + self.excess,
            "tide_system": self.tide_system,
        }

    @property
    def _parts(self) -> list[str]:
        topography = self.source.reduction.topography
        present = {
            "model": True,
            "integral": True,
            "terrain": topography is not None,
            "indirect": topography is not None and topography.condenses,
            "separation": topography is not None and not topography.condenses,
            "atmosphere": self.source.reduction.atmosphere,
            "datum": bool(self.excess or self.tides),
        }
        return [part for part, there in present.items() if there]

    @property
    def names(self) -> list[str]:
        """The result columns in order."""
        names = ["geoid_height", "sigma_geoid_height"]
        if self.source.reduction.topography is not None:
            names += ["height_anomaly", "sigma_height_anomaly"]
        names += [f"geoid_height_{part}" for part in self._parts]
        return [*names, *(f"sigma_geoid_height_{part}" for part in self.sigma_parts), "coverage"]

    def _level(self, prepared: Prepared, places: Places) -> Places:
        """Where the model is evaluated. Without a DEM, the geoid is taken to bound the masses."""
        if prepared.reduction.topography is None:
            return places.at_sea_level()
        return prepared.reduction.level(places)

    def _columns(self, prepared: Prepared, places: Places) -> dict[str, FloatArray]:
        level, topography = self._level(prepared, places), prepared.reduction.topography
        found = self._integrated(prepared, level)
        model = prepared.reduction.model.height_anomaly(level)
        parts = {name: values[0] for name, values in found.parts.items()}
        parts["model"] = model if found.model is None else found.model[0]
        parts["datum"] = datum_shift(places.latitude, self.excess, self.tides)
        separation = 0.0 if topography is None else _restore(prepared, topography, places, parts)
        variances = self._variances(prepared, places, found.total_excess(model))
        geoid = np.sum([parts[name] for name in self._parts], axis=0)
        sigma = np.sqrt(sum(variance[0] for variance in variances.values()))
        return {
            "geoid_height": geoid,
            "sigma_geoid_height": sigma,
            "height_anomaly": geoid - separation,
            "sigma_height_anomaly": sigma,
            **{f"geoid_height_{name}": values for name, values in parts.items()},
            **{f"sigma_geoid_height_{name}": np.sqrt(x[0]) for name, x in variances.items()},
            "coverage": found.coverage,
        }

    def covariances(
        self, places: Places, pairs: tuple[IntArray, IntArray] | None = None
    ) -> FloatArray:
        """As `Budget.covariances`, in m², of places that can all be computed."""
        prepared = self.source.prepare(places.region, self.scheme.reach)
        every = np.arange(len(places))
        first, second = pairs or (every[:, None], every[None, :])
        factor = stokes_factor(places.latitude, slope=False)
        total = self.budget(prepared).covariances(places, pairs) * factor[first] * factor[second]
        if "method" in self.sigma_parts:
            level = self._level(prepared, prepared.reduction.grounded(places))
            model = prepared.reduction.model.height_anomaly(level)
            excess = self._integrated(prepared, level).total_excess(model)
            assert excess is not None
            total += excess[0][first] * excess[0][second]
        return np.asarray(total)


def _restore(
    prepared: Prepared, topography: Topography, places: Places, parts: dict[str, FloatArray]
) -> FloatArray:
    """Complete the `parts` for terrain, and give the geoid height less the height anomaly.

    That is the simple Bouguer anomaly times the height over gravity (Heiskanen and Moritz 1967,
    eq. 8-103), as Helmert's orthometric heights have it.
    """
    gravity = GRS80.gravity(places.latitude, places.height)
    model = prepared.reduction.model.anomaly(prepared.reduction.level(places))
    if topography.form == "residual":
        effect = topography.effect(places, "gravity", "potential")
        terrain = effect.gravity
        parts["terrain"] = parts["terrain"] + effect.potential / (gravity * MGAL)
    else:
        terrain = topography.gravity(places)
    residual = np.nan_to_num(prepared.grid.bilinear(places.latitude, places.longitude))
    bouguer = model + terrain + residual - plate_gradient(topography.density) * places.height
    separation = np.asarray(bouguer * places.height / gravity)
    if topography.condenses:
        parts["indirect"] = topography.indirect_effect(places)
    else:
        parts["separation"] = separation
        # The ground lies higher above the ellipsoid than above sea level, by the geoid's height.
        parts["model"] = parts["model"] * (1 - model / gravity)
    return separation
