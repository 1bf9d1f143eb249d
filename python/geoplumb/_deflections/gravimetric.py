"""Deflections of the vertical from a survey, by Vening Meinesz's integral."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._field.evaluation import FieldJob
from .._field.prepared import Prepared, Source
from .._field.scheme import Scheme
from .._geodesy.arrays import FloatArray
from .._geodesy.errors import InputError
from .._geodesy.places import Places
from .._terrain import density_curvature, normal_curvature
from .observed import COMPONENTS


@dataclass(frozen=True, eq=False)
class DeflectionJob(FieldJob):
    """Deflections as astronomy observes them: from the ellipsoid's normal, at the surface."""

    at_geoid: bool = False
    slope: ClassVar[bool] = True

    @staticmethod
    def chosen(source: Source, scheme: Scheme, at_geoid: bool = False) -> "DeflectionJob":
        """From a user's arguments."""
        if source.spectra.degree < 2 and scheme.division is None:
            raise InputError(
                "the grid method needs a global model; the zones method can do without"
            )
        topography = source.reduction.topography
        if topography is not None and topography.condenses:
            raise InputError(
                f"terrain '{topography.form}' is for the geoid alone; "
                "deflections take 'residual' or 'bouguer'"
            )
        return DeflectionJob(source, scheme, bool(at_geoid))

    @property
    def settings(self) -> dict[str, Any]:
        """What its results record."""
        return super().settings | {"at_geoid": self.at_geoid}

    @property
    def _parts(self) -> list[str]:
        return [
            "model",
            "integral",
            *["terrain"] * bool(self.source.reduction.topography),
            "curvature",
        ]

    @property
    def names(self) -> list[str]:
        """The result columns in order."""
        return [
            *("xi", "eta", "sigma_xi", "sigma_eta", "cov_xi_eta"),
            *(f"{name}_{part}" for part in self._parts for name in COMPONENTS),
            *(f"sigma_{name}_{part}" for part in self.sigma_parts for name in COMPONENTS),
            "coverage",
        ]

    def _columns(self, prepared: Prepared, places: Places) -> dict[str, FloatArray]:
        topography = prepared.reduction.topography
        height = np.nan_to_num(places.height)
        if self.at_geoid and topography is None:
            height = np.zeros(len(places))
        places = replace(places, height=height)
        found = self._integrated(prepared, places)
        quantities = prepared.reduction.model.quantities(places)
        model = np.array([quantities[name] for name in COMPONENTS])
        parts = found.parts
        parts["model"] = model if found.model is None else found.model
        parts["integral"] = parts["integral"] + parts.pop("atmosphere", 0)
        # The integral refers to the normal plumb line, which bends from the ellipsoid's normal.
        parts["curvature"] = np.array([-normal_curvature(places.latitude, height), 0 * height])
        if topography is not None and topography.form == "residual":
            effect = topography.effect(places, "deflection")
            parts["terrain"] = parts["terrain"] + [effect.xi, effect.eta]
        if topography is not None and self.at_geoid:
            bend = density_curvature(topography.masses(), places.latitude, places.longitude, height)
            parts["curvature"] += [bend.delta_xi, bend.delta_eta]
        variances = self._variances(prepared, places, found.total_excess(model))
        total = np.sum(list(parts.values()), axis=0)
        variance = np.sum(list(variances.values()), axis=0)
        columns = {"cov_xi_eta": variance[2], "coverage": found.coverage}
        for k, name in enumerate(COMPONENTS):
            columns |= {name: total[k], f"sigma_{name}": np.sqrt(variance[k])}
            columns |= {f"{name}_{part}": values[k] for part, values in parts.items()}
            columns |= {f"sigma_{name}_{part}": np.sqrt(x[k]) for part, x in variances.items()}
        return columns
