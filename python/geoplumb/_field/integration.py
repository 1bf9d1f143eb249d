"""Integrals over a cap of a kernel times gridded anomalies: geoid heights, and their slopes.

The Rust core does the sums. This module splits a kernel into the far and near parts that the core
takes, and chooses between direct sums and convolution along parallels.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev

from .. import _core
from .._geodesy.arrays import FloatArray, floats
from .._geodesy.errors import InputError
from .._geodesy.grid import Grid
from .._geodesy.lattice import Lattice
from .._geodesy.places import Places
from .._geodesy.sphere import haversine
from .kernels import chebyshev_series, quadrature

_CORE = 4
"""The radius of the near part, in cells."""
_NARROW = 6
"""A cap of fewer cells than this is all near part."""
_TAPS = 6
_FEW_COLUMNS = 12
"""For so few results in a row, direct sums are faster than transforms."""


class Radial(Protocol):
    """A kernel: a hashable function of `t` = sin²(ψ/2), at most as singular as Stokes's."""

    @property
    def cap(self) -> float:
        """The radius in degrees."""

    @property
    def _tolerance(self) -> float:
        """The largest error of its polynomial form, as a share of Stokes's leading term."""

    def __hash__(self) -> int: ...

    def _value(self, t: FloatArray) -> FloatArray: ...

    def _slope(self, t: FloatArray) -> FloatArray: ...


@dataclass(frozen=True)
class _SplitKernel:
    """See `integration::Kernel` in the core."""

    slope: bool
    far: list[list[float]]
    core: float
    rim: float
    ramp: float
    near: list[list[float]]


@lru_cache(maxsize=64)
def _split(kernel: Radial, cell: float, slope: bool) -> _SplitKernel:
    function = kernel._slope if slope else kernel._value
    cap, cell = math.radians(kernel.cap), math.radians(cell)
    narrow = cap < _NARROW * cell
    radius = cap if narrow else _CORE * cell
    distance, weights = (x.ravel() for x in quadrature(radius * np.array([0, 0.05, 0.4, 1]), 12))
    t, core = haversine(distance), float(haversine(radius))
    near = function(t) if narrow else function(t) - function(t + core / 4 * (1 - t / core) ** 4)
    near = near * weights * np.sin(distance) * (np.sin(distance) / 2 if slope else 1)
    rim = math.sin((cap + cell / 2) / 2)
    far = [] if narrow else _far_polynomial(kernel, math.sqrt(core) / 2, rim, slope)
    ramp = 2 * (rim - math.sin(cap / 2))
    return _SplitKernel(slope, far, core, rim, ramp, np.column_stack([distance, near]).tolist())


def _far_polynomial(kernel: Radial, low: float, high: float, slope: bool) -> list[list[float]]:
    """The shortest polynomial for the kernel times `s`, or its slope times `s³`."""

    def smooth(x: FloatArray) -> FloatArray:
        s = low + (high - low) * (x + 1) / 2
        return s**3 * kernel._slope(s * s) if slope else s * kernel._value(s * s)

    series = chebyshev_series(smooth, 511)
    tails = np.cumsum(np.abs(series[::-1]))[::-1] > kernel._tolerance
    blocks = max(math.ceil(tails.sum() / 4), 1)
    if blocks > 100:
        raise InputError("the kernel swings too often across its cap; lower its degree or the cap")
    x = chebyshev.chebpts1(4 * blocks)
    outer = chebyshev.chebvander(8 * (x * x - 0.5) ** 2 - 1, blocks - 1)
    basis = (outer[:, :, None] * np.vander(x, 4, increasing=True)[:, None]).reshape(len(x), -1)
    coefficients = np.linalg.solve(basis, chebyshev.chebval(x, series[: len(x)]))
    far: list[list[float]] = coefficients.reshape(-1, 4).tolist()
    return far


def reach(cap: float, cell: float) -> float:
    """The distance beyond which no node has weight, directly or through interpolation."""
    return max(cap + _TAPS * cell, min(cap, _NARROW * cell) + 1.5 * _TAPS * cell)


@dataclass(frozen=True)
class Integral:
    """`∫ K f dσ` over the unit sphere's cap; or, as `slope`, its fall to the north and the east.

    `cell` is the longer side of the lattice's cells in degrees of arc, or a little more. It is
    given, not measured, so that every window of one lattice gives the same result.
    """

    kernel: Radial
    cell: float
    slope: bool = field(default=False, kw_only=True)

    @property
    def reach(self) -> float:
        """The distance in degrees beyond which no node has weight."""
        return reach(self.kernel.cap, self.cell)

    def __call__(self, grid: Grid, places: Places, *, squared: bool = False) -> FloatArray:
        """The integral of each layer, by layer, then result, then place. Beyond `grid` is zero.

        With `squared`, the layers are variances of independent errors, and the results are
        variances: for a slope north, east, and the covariance of the two.
        """
        results = 1 + self.slope * (1 + squared)
        sums = np.zeros((len(grid.layers), results, len(places)))
        if len(places):
            window = grid.within(places.region.padded(self.reach, overlap=True))
            if window.values.size:
                sums = (self._on_grid if places.lattice else self._direct)(window, places, squared)
        return sums

    def weights(self, lattice: Lattice, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        """The weight of each node, by station, then result, then node."""
        stations = np.radians(latitude), np.radians(longitude)
        weights = _core.integration_weights(self._split, lattice, stations)
        return weights.reshape(len(latitude), 1 + self.slope, -1).astype(float)

    @property
    def _split(self) -> _SplitKernel:
        return _split(self.kernel, self.cell, self.slope)

    def _direct(self, grid: Grid, places: Places, squared: bool) -> FloatArray:
        stations = np.radians(places.latitude), np.radians(places.longitude)
        sums = [
            _core.integrate_at_stations(
                self._split, grid.lattice, floats(x).ravel(), squared, stations
            )
            for x in grid.layers.values()
        ]
        return np.reshape(sums, (len(sums), len(places), -1)).transpose(0, 2, 1)

    def _on_grid(self, grid: Grid, places: Places, squared: bool) -> FloatArray:
        """The results at the grid's own nodes, interpolated to the places where those differ."""
        assert places.lattice is not None
        # Variances are not smooth enough for a high order, and must stay positive.
        taps = 2 if squared else _TAPS
        row, column = grid.lattice.locate(places.lattice.latitudes, np.array(places.region.west))
        column = column + np.arange(places.lattice.columns) * (
            places.lattice.longitude_step / grid.lattice.longitude_step
        )
        column -= (
            360
            / grid.lattice.longitude_step
            * round((column.mean() - grid.lattice.columns / 2) * grid.lattice.longitude_step / 360)
        )
        (rows, along_meridians), (columns, along_parallels) = _axis(row, taps), _axis(column, taps)
        if len(columns) <= _FEW_COLUMNS:
            nodes = Places.on(grid.lattice.part(rows, columns))
            sums = self._direct(grid, nodes, squared)
            sums = sums.reshape(*sums.shape[:2], len(rows), len(columns))
        else:
            layers = [floats(x).ravel() for x in grid.layers.values()]
            sums = _core.integrate_on_nodes(
                self._split,
                grid.lattice,
                np.concatenate(layers) if len(layers) > 1 else layers[0],
                squared,
                (rows.start, columns.start),
                (len(rows), len(columns)),
            )
            sums = sums.reshape(len(rows), len(layers), -1, len(columns)).transpose(1, 2, 0, 3)
        sums = _resampled(_resampled(sums, along_meridians, -2), along_parallels, -1)
        return sums.reshape(*sums.shape[:2], -1)


_Taps = list[tuple[slice | np.ndarray, FloatArray | None]]


def _axis(position: FloatArray, taps: int) -> tuple[range, _Taps]:
    """The nodes that interpolation to `position` needs, and each tap's nodes with their weights."""
    nearest = np.rint(position).astype(np.intp)
    if np.abs(position - nearest).max() < 1e-6:
        whole = nearest[-1] - nearest[0] + 1 == len(nearest)
        nodes = slice(None) if whole else nearest - nearest[0]
        return range(int(nearest[0]), int(nearest[-1]) + 1), [(nodes, None)]
    first = np.floor(position).astype(np.intp) - (taps // 2 - 1)
    x = position - first
    weights = (
        np.prod([(x - j) / (k - j) for j in range(taps) if j != k], axis=0) for k in range(taps)
    )
    used = range(int(first[0]), int(first[-1]) + taps)
    return used, [(first - first[0] + k, weight) for k, weight in enumerate(weights)]


def _resampled(values: FloatArray, taps: _Taps, axis: int) -> FloatArray:
    """`values` interpolated along the last axis, or the one before it."""
    total = None
    for nodes, weights in taps:
        term = values[..., nodes] if axis == -1 else values[..., nodes, :]
        if weights is not None:
            term *= weights if axis == -1 else weights[:, None]
        total = term if total is None else np.add(total, term, out=total)
    assert total is not None
    return total
