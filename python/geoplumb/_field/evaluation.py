"""The integrate and restore steps that geoid heights and deflections share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from .._geodesy.arrays import FloatArray
from .._geodesy.constants import METRES_PER_DEGREE
from .._geodesy.outcome import Outcome, any_of
from .._geodesy.places import Places
from .._geodesy.region import Region
from .._terrain.stations import NEAR_GAP
from .budget import Budget, stokes_factor
from .coverage import NO_DATA, coverage, hopeless
from .integration import Integral
from .prepared import Prepared, Source
from .scheme import Scheme
from .topography import FadedNewton


@dataclass(frozen=True, eq=False)
class Integrated:
    """The parts that come from integration, each by result and then place."""

    parts: dict[str, FloatArray]
    """`integral`; with a DEM `terrain`, less what the terrain engine is to add; `atmosphere`."""
    model: FloatArray | None
    """What a division takes from the global model, if not its whole value."""
    excess: FloatArray | None
    """The `integral` part less the best estimate of it, if it is not that."""
    coverage: FloatArray

    def total_excess(self, whole_model: FloatArray) -> FloatArray | None:
        """`excess`, with what a division takes from the global model beyond its whole value."""
        if self.excess is None or self.model is None:
            return self.excess
        return self.excess + self.model - whole_model


@dataclass(frozen=True, eq=False)
class FieldJob(ABC):
    """Results from a survey at any places. It pickles, and can be cut down to a region."""

    source: Source
    scheme: Scheme
    slope: ClassVar[bool]

    @property
    def settings(self) -> dict[str, Any]:
        """What its results record."""
        return self.source.settings | self.scheme.settings

    @property
    def inputs(self) -> dict[str, Any]:
        """What decides its results beside the settings."""
        source, topography = self.source, self.source.reduction.topography
        return {
            "gravity data": source.survey,
            "global model": (source.reduction.model, source.spectra.model_errors),
            "DEM": topography and (topography.dem.lattice, topography.dem.values),
            "kernel": self.scheme.kernel,
        }

    @property
    def shared(self) -> tuple[object, ...]:
        """What every tile needs whole."""
        return (self.source.reduction.model,)

    @property
    def margin(self) -> float:
        """How far around a place gravity is gridded, in degrees."""
        return self.source.farthest(self.scheme.reach)

    def memory(self, region: Region) -> float:
        """About how many bytes it needs to prepare for results in a region."""
        return self.source.memory(region, self.scheme.reach)

    def within(self, region: Region) -> Self:
        """The same job, with only the data that decides the results in a region."""
        return replace(self, source=self.source.within(region, self.scheme.reach))

    def __call__(self, places: Places) -> Outcome:
        """The result columns."""
        failures = hopeless(self.source, self.scheme.reach, places)
        possible = ~any_of(failures)
        columns = dict.fromkeys(self.names, np.empty(0))
        # Nodes keep their lattice around a hole in the DEM, and so its speed and its very sums.
        tried = places.enclosing(possible)
        if possible.any():
            chosen, data = places.take(tried), self.source.plan.region
            if chosen.region.east - chosen.region.west > data.east - data.west + 1e-6:
                # The data lies at both ends of a grid that goes round the Earth.
                chosen, tried = places.at(possible), possible
            prepared = self.source.prepare(chosen.region, self.scheme.reach)
            columns = self._columns(prepared, prepared.reduction.grounded(chosen))
        outcome = Outcome({name: columns[name] for name in self.names}, {}).spread(tried)
        failures[NO_DATA] = possible & (outcome.columns["coverage"] == 0)
        failures[NEAR_GAP] = possible & np.isnan(outcome.columns[self.names[0]])
        return Outcome(outcome.columns, failures)

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """The result columns in order."""

    @abstractmethod
    def _columns(self, prepared: Prepared, places: Places) -> dict[str, FloatArray]:
        """Those columns, at places that stand on the ground if there is a DEM."""

    @property
    def sigma_parts(self) -> list[str]:
        """The parts of a result's variance."""
        own = self.scheme.division is not None or self.source.gridding != "collocation"
        return ["noise", "gridding", "resolution", "truncation", "model"] + ["method"] * own

    def budget(self, prepared: Prepared) -> Budget:
        """The errors of the best estimate with this kernel."""
        return Budget(prepared, self.source.spectra, self.scheme.kernel, self.slope)

    def _integrated(self, prepared: Prepared, places: Places) -> Integrated:
        kernel, division = self.scheme.kernel, self.scheme.division
        factor = stokes_factor(places.latitude, self.slope)
        sums = (
            Integral(kernel, prepared.plan.cell, slope=self.slope)(prepared.grid, places) * factor
        )
        parts = dict(zip(prepared.grid.layers, sums, strict=True))
        parts["integral"] = parts.pop("residual")
        best, model = parts.pop("best", parts["integral"]), None
        covered = coverage(prepared, kernel.cap, places)
        if division is not None:
            estimate = division._estimate(prepared, kernel, places)
            parts["integral"], model = estimate.integral, estimate.model
            covered = np.minimum(covered, estimate.coverage)
        excess = parts["integral"] - best if "method" in self.sigma_parts else None
        if "atmosphere" in parts:
            parts["integral"] = parts["integral"] - parts["atmosphere"]
        topography = prepared.reduction.topography
        if topography is not None and prepared.layer is not None:
            layer, cell = prepared.layer
            terrain = Integral(kernel, cell, slope=self.slope)(layer, places)[0]
            if topography.form == "residual":
                near = FadedNewton(topography.radius / METRES_PER_DEGREE)
                terrain = terrain - Integral(near, cell, slope=self.slope)(layer, places)[0]
            parts["terrain"] = terrain * factor
        return Integrated(parts, model, excess, covered)

    def _variances(
        self, prepared: Prepared, places: Places, excess: FloatArray | None
    ) -> dict[str, FloatArray]:
        """Each part, as `Budget.variances` gives it but in the results' units.

        The best estimate's error is independent of the data. So any other method's squared error
        is on average that variance plus the square of the method's `excess` over the best.
        """
        squared = stokes_factor(places.latitude, self.slope) ** 2
        parts = {name: x * squared for name, x in self.budget(prepared).variances(places).items()}
        if excess is not None:
            parts["method"] = np.array([*excess**2, excess[0] * excess[-1]][: 1 + 2 * self.slope])
        return parts
