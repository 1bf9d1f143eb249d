"""Stokes's integral over rings of equal contribution (Tsen 1992, chapter 5)."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._field.budget import stokes_factor
from .._field.inverse_distance import POWER, WINDOWS, inverse_distance_means
from .._field.kernels import Kernel, cumulative_stokes, quadrature
from .._field.prepared import Prepared
from .._field.scheme import Estimate
from .._field.survey import Survey
from .._geodesy.arrays import FloatArray
from .._geodesy.checks import require_integer, require_number, require_positive
from .._geodesy.constants import EARTH_RADIUS
from .._geodesy.errors import InputError
from .._geodesy.places import Places
from .._geodesy.sphere import haversine

_MEAN_GRAVITY = 979_900.0
"""In mGal. It sets the radii alone; the sum has normal gravity at the station."""
_WIDEST = 35.0
"""Stokes's function changes sign at 39°, where rings of equal contribution end."""
_MOST_COMPARTMENTS = 1_000_000
_MEANS = 4_000_000
"""How many compartments' means are held at once."""


@dataclass(frozen=True, kw_only=True)
class Rings:
    """Tsen's ring method with its constants, to pass as `method`. "ring" means these defaults.

    Attributes:
        compartments: How many the first rings have; the last number holds for all further ones.
        contribution: Of one compartment under Stokes's function, in metres per mGal.
        windows: The sides of the squares, in minutes, that are tried until one has a point.
        power: The weights of the points fall with this power of distance.
        reduced: Whether the global model is taken from the anomalies. If not, it gives the
            truncation term instead.
        centres_only: Whether a compartment's value is that at its centre, as published. If not,
            one that is wider than it is deep takes the mean of several places along its arc.
    """

    compartments: tuple[int, ...] = (6, 12, 36)
    contribution: float = 0.0003
    windows: tuple[float, ...] = WINDOWS
    power: float = POWER
    reduced: bool = True
    centres_only: bool = False
    _name: ClassVar[str] = "ring"

    def __post_init__(self) -> None:
        if not len(self.compartments) or not len(self.windows):
            raise InputError("rings need a number of compartments and a window")
        counts = tuple(require_integer("compartments", x, 1, 3600) for x in self.compartments)
        sides = tuple(require_number("a window, in minutes,", x, 0.01, 600) for x in self.windows)
        object.__setattr__(self, "compartments", counts)
        object.__setattr__(self, "windows", sides)
        require_positive("contribution", self.contribution)
        require_number("power", self.power, 0, 12)

    def radii(self, cap: float) -> FloatArray:
        """The outer radius of each ring in degrees. The last ring ends at `cap`.

        >>> Rings().radii(0.2).round(4)
        array([0.0158, 0.0474, 0.1412, 0.2   ])
        """
        rim = math.radians(require_positive("the cap of the ring method", cap, _WIDEST))
        each = 2 * _MEAN_GRAVITY * self.contribution / EARTH_RADIUS
        total = float(cumulative_stokes(rim))
        if total / each > _MOST_COMPARTMENTS:
            raise InputError(
                f"the cap would have {total / each:,.0f} compartments; raise their contribution"
            )
        further = [self.compartments[-1]] * math.ceil(total / each / self.compartments[-1])
        wanted = each * np.cumsum([*self.compartments, *further])
        wanted = wanted[wanted < total * (1 - 1e-9)]
        low, high = np.zeros(len(wanted)), np.full(len(wanted), rim)
        for _ in range(50):
            middle = (low + high) / 2
            short = cumulative_stokes(middle) < wanted
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.append(np.degrees(high), cap)

    def _divide(self, kernel: Kernel) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each sector's distance and azimuth, its integral of `kernel`, and its area."""
        edges = np.radians(np.append(0, self.radii(kernel.cap)))
        ring = np.arange(len(edges) - 1)
        counts = np.array(self.compartments)[np.minimum(ring, len(self.compartments) - 1)]
        if not self.centres_only and len(ring) > 2:
            depth = np.diff(edges)
            depth[-1] = max(depth[-2:])
            width = np.pi * (edges[:-1] + edges[1:]) / counts
            counts = counts * np.clip(np.ceil(width / depth - 0.1), 1, 16).astype(int)
        distance, weights = quadrature(edges)
        integral = (weights * np.sin(distance) * kernel._value(haversine(distance))).sum(axis=1)
        ring = np.repeat(ring, counts)
        sector = 2 * np.pi / counts[ring]
        azimuth = sector * (np.arange(len(ring)) - (np.cumsum(counts) - counts)[ring] + 0.5)
        centres = np.column_stack([(edges[ring] + edges[ring + 1]) / 2, azimuth])
        return centres, sector * integral[ring], sector * np.diff(haversine(edges))[ring]

    def _sums(
        self, points: Survey, kernel: Kernel, places: Places, fallback: Prepared | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The integral in metres, and the coverage. Empty compartments get `fallback`'s model."""
        centres, weights, areas = self._divide(kernel)
        sums, covered = np.empty((2, len(places)))
        size = max(_MEANS // len(centres), 1)
        for part in (slice(first, first + size) for first in range(0, len(places), size)):
            where = places.latitude[part], places.longitude[part]
            means = inverse_distance_means(points, *where, centres, self.windows, self.power)
            empty = np.isnan(means)
            means[empty] = 0
            if fallback is not None and empty.any():
                station, compartment = np.nonzero(empty)
                holes = _travelled(where[0][station], where[1][station], *centres[compartment].T)
                means[empty] = fallback.reduction.model.anomaly(holes)
            sums[part] = np.einsum("sc,c->s", means, weights)
            covered[part] = np.where(
                empty.all(axis=1), 0, 1 - np.einsum("sc,c->s", empty, areas / areas.sum())
            )
        return sums * stokes_factor(places.latitude, slope=False), covered

    def _defaults(self) -> tuple[None, None, None]:
        return None, None, None

    def _margin(self) -> float:
        return max(0.75 * (max(self.windows) - WINDOWS[-1]) / 60, 0)

    def _estimate(self, prepared: Prepared, kernel: Kernel, places: Places) -> Estimate:
        if self.reduced:
            sums, covered = self._sums(prepared.points, kernel, places)
            return Estimate(sums[None], None, covered)
        model, points = prepared.reduction.model, prepared.points
        level = points.places.at_sea_level()
        unreduced = replace(points, anomaly=points.anomaly + model.anomaly(level))
        sums, covered = self._sums(unreduced, kernel, places, prepared)
        at_sea_level = places.at_sea_level()
        # The anomalies are the model's at sea level, so that is where the cap's share of it is.
        inside = model.height_anomaly(at_sea_level, 1 - kernel._far_zone(len(model.degrees) - 1))
        return Estimate(sums[None], (model.height_anomaly(places) - inside)[None], covered)


def _travelled(
    latitude: FloatArray, longitude: FloatArray, distance: FloatArray, azimuth: FloatArray
) -> Places:
    """The places at distances and azimuths, in radians, from others."""
    sine, cosine = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    north, east = np.sin(distance) * np.cos(azimuth), np.sin(distance) * np.sin(azimuth)
    up, out = sine * np.cos(distance) + cosine * north, cosine * np.cos(distance) - sine * north
    return Places(np.degrees(np.arcsin(up)), longitude + np.degrees(np.arctan2(east, out)), 0 * up)
