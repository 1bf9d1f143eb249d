"""A survey made ready for integration: reduced, gridded, and with its errors."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._geodesy.arrays import BoolArray, FloatArray
from .._geodesy.grid import Grid
from .._geodesy.lattice import Lattice
from .._geodesy.memory import comfortable_memory
from .._geodesy.places import Places
from .._geodesy.region import Region
from .._terrain.masses import BYTES_PER_HEIGHT
from .._uncertainty.levels import error_levels, top_level
from .gridding import BYTES_PER_NODE, grid_otherwise, grid_residuals
from .integration import reach
from .inverse_distance import WINDOWS
from .plan import Plan
from .reduction import Reduction
from .spectra import Spectra
from .survey import Survey
from .topography import atmospheric_correction

COVERAGE_CELLS = 16
"""The cells in the cap's radius, at least, on which its coverage is counted."""


@dataclass(frozen=True, eq=False)
class Prepared:
    """What integration needs in a region."""

    region: Region
    plan: Plan
    reduction: Reduction
    points: Survey
    """With residual anomalies."""
    whole: Lattice
    """The working grid over the region, also where it lies beyond the data."""
    grid: Grid
    """The `residual` anomalies; the `best` estimate of them, if they were gridded another way; and
    the part of them that is the `atmosphere`'s correction, if that was made."""
    variance: FloatArray
    """That of the best estimate's error."""
    covered: BoolArray
    levels: list[Grid]
    """The errors, as `error_levels` gives them."""
    layer: tuple[Grid, float] | None
    """As `Topography.layer` gives it."""


@dataclass(frozen=True, eq=False)
class Source:
    """A survey with all its settings fixed. It prepares what results need, and keeps that."""

    survey: Survey
    reduction: Reduction
    spectra: Spectra
    gridding: str
    settings: dict[str, Any]
    """What every result records."""
    kept: list[Prepared] = field(default_factory=list, repr=False)

    @property
    def plan(self) -> Plan:
        """The settings that follow from the data."""
        return self.spectra.plan

    def coarsest(self, cap: float) -> float:
        """The largest cell on which anything is integrated."""
        return float(max(self.plan.cell * 2 ** top_level(self.plan.shared), cap / COVERAGE_CELLS))

    def farthest(self, cap: float) -> float:
        """The distance beyond which no node has weight for a result, or for its sigma."""
        return reach(cap, self.coarsest(cap)) + self.coarsest(cap)

    def _needed(self, region: Region, cap: float) -> Region:
        return region.padded(self.farthest(cap), overlap=True)

    def _gathered(self, needed: Region) -> Region:
        """Where points have weight for the nodes in a region."""
        covariance = self.plan.covariance
        widest = max(covariance.reach if covariance else 0, 0.75 * WINDOWS[-1] / 60)
        return needed.padded(widest + 8 * self.plan.cell)

    def memory(self, region: Region, cap: float) -> float:
        """About how many bytes it takes to prepare for results in a region."""
        needed, topography = self._needed(region, cap), self.reduction.topography
        size = BYTES_PER_NODE * self.plan.lattice.count_in(needed)
        if topography is not None:
            size += BYTES_PER_HEIGHT * topography.dem.lattice.count_in(self._gathered(needed))
        return size

    def within(self, region: Region, cap: float) -> "Source":
        """With only the data that decides the results in a region."""
        area = self._gathered(self._needed(region, cap))
        survey, reduction = self.survey.within(area), self.reduction.within(area)
        return replace(self, survey=survey, reduction=reduction, kept=[])

    def prepare(self, region: Region, cap: float) -> Prepared:
        """For results in a region. The first call prepares that much; the next all, if it fits."""
        needed = self._needed(region, cap)
        for prepared in self.kept[:]:
            if prepared.region.holds(needed):
                return prepared
            everything = self._needed(self.plan.region, max(cap, self.spectra.default_cap))
            if everything.holds(needed) and self.memory(everything, cap) <= comfortable_memory():
                needed = everything
        prepared = self._prepared(needed)
        self.kept[:] = [prepared]
        return prepared

    def _prepared(self, region: Region) -> Prepared:
        plan, area = self.plan, self._gathered(region)
        reduction = self.reduction.within(area)
        points = reduction.residuals(self.survey.within(area))
        whole = plan.lattice.part(*plan.lattice.span(region))
        lattice = plan.lattice.part(*plan.lattice.overlap(region))
        gridded = grid_residuals(points, lattice, plan)
        layers = {"residual": gridded.values}
        if self.gridding != "collocation":
            layers = {
                "residual": grid_otherwise(points, lattice, plan, self.gridding),
                "best": gridded.values,
            }
        if reduction.atmosphere:
            height = reduction.grounded(Places.on(lattice)).height.reshape(lattice.shape)
            layers["atmosphere"] = np.where(gridded.covered, atmospheric_correction(height), 0)
        levels = error_levels(
            whole, lattice, gridded.errors, ("gridding", plan.variance, plan.shared)
        )
        side = math.sqrt(lattice.latitude_step * min(lattice.longitude_step, plan.cell))
        layer = reduction.topography.layer(side) if reduction.topography else None
        grid = Grid(lattice, layers)
        return Prepared(
            region,
            plan,
            reduction,
            points,
            whole,
            grid,
            gridded.variance,
            gridded.covered,
            levels,
            layer,
        )
