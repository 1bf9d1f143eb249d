"""The area that a set of stations covers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._geodesy.arrays import BoolArray, FloatArray, IntArray
from .._geodesy.ellipsoid import GRS80, Ellipsoid
from .._geodesy.region import Region

_THINNEST = 0.02
"""Stations count as one line if their spread across it is less than this part of that along it."""

_BEARINGS = np.radians(np.arange(0, 180, 2))


def local_axes(latitude: ArrayLike, longitude: ArrayLike) -> FloatArray:
    """For each point the unit vectors up, north and east, in Earth-fixed coordinates."""
    phi, lam = np.radians(latitude), np.radians(longitude)
    up = [np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)]
    north = [-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)]
    east = [-np.sin(lam), np.cos(lam), np.zeros_like(lam)]
    return np.moveaxis(np.array([up, north, east]), (0, 1), (-2, -1))


def cartesian(
    latitude: FloatArray, longitude: FloatArray, height: ArrayLike = 0.0, on: Ellipsoid = GRS80
) -> FloatArray:
    """Earth-fixed coordinates in metres, a row for each point."""
    radial, axial = on.meridian_plane(latitude, height)
    angle = np.radians(longitude)
    return np.column_stack([radial * np.cos(angle), radial * np.sin(angle), axial])


def _is_thin(points: FloatArray) -> bool:
    centred = points - points.mean(axis=0)
    across, along = np.linalg.eigvalsh(centred.T @ centred)
    return bool(across <= _THINNEST**2 * along or along < 1e-14)


@dataclass(frozen=True, eq=False)
class Footprint:
    """Stations on the stereographic plane about their middle, in Earth radii."""

    latitude: FloatArray
    longitude: FloatArray

    @cached_property
    def region(self) -> Region:
        """The limits of the stations."""
        return Region.around(self.latitude, self.longitude)

    @cached_property
    def _axes(self) -> FloatArray:
        x, y, z = local_axes(self.latitude, self.longitude)[:, 0].mean(axis=0)
        return local_axes(np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)))

    def project(self, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        """Northing and easting of points, a row for each."""
        local = local_axes(latitude, longitude)[:, 0] @ self._axes.T
        return np.asarray(2 * local[:, 1:] / np.maximum(1 + local[:, :1], 1e-12))

    @cached_property
    def points(self) -> FloatArray:
        """The stations on the plane."""
        return self.project(self.latitude, self.longitude)

    @property
    def on_one_line(self) -> bool:
        """Whether the stations lie at one place, or along one great circle or rhumb line."""
        narrowing = np.cos(np.radians(self.latitude.mean()))
        chart = np.column_stack([self.latitude, self.region.unwrap(self.longitude) * narrowing])
        round_a_pole = self.region.east - self.region.west > 180
        return _is_thin(self.points) or (_is_thin(chart) and not round_a_pole)

    def excludes(self, latitude: FloatArray, longitude: FloatArray) -> BoolArray:
        """Which points lie outside the stations' convex hull, taken as a polygon of 180 sides."""
        points = self.project(latitude, longitude)
        slack = 1e-3 * float(np.ptp(self.points, axis=0).max()) + 1e-9
        outside = np.zeros(len(points), dtype=bool)
        for direction in zip(np.cos(_BEARINGS), np.sin(_BEARINGS), strict=True):
            own, other = self.points @ direction, points @ direction
            outside |= (other < own.min() - slack) | (other > own.max() + slack)
        return outside

    def spread(self, count: int) -> IntArray:
        """At most `count` distinct stations: the most central, then always the most remote."""
        north, east = np.array(self.points.T, order="C")
        chosen = [int(np.argmin(north**2 + east**2))]
        gaps = np.full(len(north), np.inf)
        while len(chosen) < count:
            gaps = np.minimum(gaps, (north - north[chosen[-1]]) ** 2 + (east - east[chosen[-1]]) ** 2)
            if gaps.max() < 1e-16:
                break
            chosen.append(int(gaps.argmax()))
        return np.array(chosen)

    def interior(self) -> tuple[FloatArray, FloatArray]:
        """Latitude and longitude of places between the stations, at which to try a surface."""
        chosen = self.spread(16)
        up = local_axes(self.latitude[chosen], self.longitude[chosen])[:, 0]
        x, y, z = (4 * up[:, None] + 2 * up + self._axes[0]).reshape(-1, 3).T
        return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
