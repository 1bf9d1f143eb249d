"""The geoid from its slopes by least-squares collocation.

Up to `EXACT` stations, this is the textbook solution. Beyond that the field is split in two
(Snelson and Ghahramani 2007): what the heights at a well-spread subset of stations explain, which
is solved from all data at once, and a rest of short range, which is solved tile by tile from the
stations in and around each. Time and memory then grow only in proportion to the stations.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._fitting import Solution, Whitener, solve
from .._geodesy import progress
from .._geodesy.arrays import FloatArray, IntArray
from .._geodesy.memory import require_memory
from .constraints import Heights
from .covariance import NOWHERE, CovarianceFunction, Quantities, sites
from .footprint import Footprint
from .observed import Slopes
from .tiles import Tile, split

EXACT = 2000
"""The most stations that are solved as one system."""

_SUBSET = 1200
"""The stations whose heights carry the long wavelengths."""

_TILE = 256
_NEIGHBOURHOOD = 512
"""The most stations in a tile, and the stations that predict in it."""

_CHUNK = 512
"""Points predicted at once."""

_FREE_CONSTANT = 100.0**2
"""The variance in m² of a constant that the control heights are left to decide."""


def datum_stations(count: int) -> slice:
    """The stations whose mean height is zero if there is no control."""
    return slice(None, None, 1 if count <= EXACT else math.ceil(count / _TILE))


class _Local(NamedTuple):
    """Observations, whitened by their covariance less that of the long wavelengths."""

    at: Quantities
    seen: IntArray
    basis: FloatArray
    whiten: Whitener
    design: FloatArray
    values: FloatArray


class _Prediction(NamedTuple):
    """Heights and then slopes, with the factors of their error covariance.

    That is the prior's, plus `shared.T @ shared`, less `explained.T @ explained`.
    """

    values: FloatArray
    shared: FloatArray
    explained: FloatArray


def _by_point(count: int) -> IntArray:
    """Where each point's height, xi and eta are among heights followed by slopes."""
    points = np.arange(count)
    return np.column_stack([points, count + 2 * points, count + 2 * points + 1])


@dataclass(frozen=True, eq=False)
class Collocation:
    """Observations and their covariance function. The systems are solved when first needed."""

    function: CovarianceFunction
    slopes: Slopes
    heights: Heights | None

    @property
    def settings(self) -> dict[str, Any]:
        """What was chosen or estimated."""
        function = self.function
        return {
            "slope_sigma": function.sigma,
            "correlation_length_km": function.length / 1000,
            "decay": function.decay,
            "tilt_sigma": function.tilt,
            "tiles": len(self._tiles),
        }

    @property
    def variance_factor(self) -> float:
        """That of the slopes."""
        return self.function.noise

    @cached_property
    def _area(self) -> Footprint:
        return Footprint(self.slopes.latitude, self.slopes.longitude)

    @cached_property
    def _tiles(self) -> list[Tile]:
        return split(self._area.points, EXACT if len(self.slopes) <= EXACT else _TILE)

    @cached_property
    def _sites(self) -> FloatArray:
        return sites(self.slopes.latitude, self.slopes.longitude)

    @cached_property
    def _control(self) -> FloatArray:
        return sites(self.heights.latitude, self.heights.longitude) if self.heights else NOWHERE

    @cached_property
    def _offset(self) -> float:
        return float(self.heights.values.mean()) if self.heights else 0.0

    @cached_property
    def _datum(self) -> tuple[Quantities, float]:
        """The heights that all others are relative to the mean of, and the prior's constant."""
        anchors = self._sites[datum_stations(len(self.slopes))]
        datum = Quantities(self._control[:1] if self.heights else anchors.copy())
        return datum, self.function(datum, datum).mean() + _FREE_CONSTANT * bool(self.heights)

    def _with_datum(self, at: Quantities) -> FloatArray:
        return np.asarray(self.function(self._datum[0], at).mean(axis=0))

    def _prior(self, rows: Quantities, columns: Quantities) -> FloatArray:
        """The covariance before any observation."""
        matrix, down, across = self.function(rows, columns), len(rows.heights), len(columns.heights)
        if down:
            matrix[:down] -= self._with_datum(columns)
        if across:
            matrix[:, :across] -= self._with_datum(rows)[:, None]
        matrix[:down, :across] += self._datum[1]
        return matrix

    def _prior_blocks(self, at: FloatArray) -> FloatArray:
        """The 3 by 3 blocks on the diagonal of that, for height, xi and eta at each site."""
        blocks = np.zeros((len(at), 3, 3))
        blocks[:, [1, 2], [1, 2]] = self.function.sigma**2 + self.function.tilt**2
        with_datum = self._with_datum(Quantities(at, at))[_by_point(len(at))]
        blocks[:, 0] -= with_datum
        blocks[:, :, 0] -= with_datum
        blocks[:, 0, 0] += self._datum[1]
        return blocks

    @cached_property
    def _subset(self) -> tuple[Quantities, Whitener, FloatArray]:
        """The heights that carry the long wavelengths; with the control, which is then exact."""
        at = Quantities(np.vstack([self._control, self._sites[self._area.spread(_SUBSET)]]))
        covariance = self._prior(at, at)
        covariance.flat[:: len(covariance) + 1] += 1e-11 * covariance.max()
        return at, Whitener(covariance), self._with_datum(at)

    def _basis(self, at: Quantities) -> FloatArray:
        """The long wavelengths in `at`, as columns of weights of independent unit variables."""
        if len(self._tiles) == 1:
            return np.empty((0, len(at.heights) + 2 * len(at.slopes)))
        subset, whiten, with_datum = self._subset
        matrix = self.function(at, subset) - self._with_datum(at)[:, None]
        matrix[: len(at.heights)] += self._datum[1] - with_datum
        return whiten(matrix.T)

    @cached_property
    def _station_basis(self) -> FloatArray:
        """That of the stations' slopes: by station, component and variable."""
        parts = np.split(self._sites, range(_CHUNK, len(self.slopes), _CHUNK))
        rows = np.vstack([self._basis(Quantities(slopes=part)).T for part in parts])
        return rows.reshape(len(self.slopes), 2, rows.shape[1])

    def _local(self, stations: IntArray, with_control: bool) -> _Local:
        heights = self.heights if with_control else None
        at = Quantities(self._control if heights else NOWHERE, self._sites[stations])
        count = len(at.heights)
        values = np.r_[
            heights.values - self._offset if heights else [], self.slopes.values[stations].ravel()
        ]
        noise = np.r_[np.zeros(count), self._noise[stations].ravel()]
        seen = np.flatnonzero(np.isfinite(noise))
        of_slopes = self._station_basis[stations]
        of_slopes = of_slopes.reshape(2 * len(stations), of_slopes.shape[2])
        basis = np.vstack([self._basis(Quantities(at.heights)).T, of_slopes]).T
        covariance = self._prior(at, at)
        if len(basis):
            covariance -= basis.T @ basis
        covariance.flat[:: len(noise) + 1] += noise
        if heights:
            covariance[:count, :count] += heights.covariance
        if len(seen) < len(noise):
            covariance, basis = covariance[np.ix_(seen, seen)], basis[:, seen]
        whiten = Whitener(covariance)
        return _Local(at, seen, basis, whiten, whiten(basis.T), whiten(values[seen]))

    @cached_property
    def _noise(self) -> FloatArray:
        return self.function.noise_variances(self.slopes)

    @cached_property
    def _whole(self) -> _Local:
        size = 2 * len(self.slopes) + len(self._control)
        require_memory("collocation", 32 * size**2, "use fewer control heights")
        return self._local(self._tiles[0].members, with_control=True)

    @cached_property
    def _long_waves(self) -> Solution:
        """The unit variables of `_basis`, from their prior and all observations."""
        if len(self._tiles) == 1:
            return Solution(np.empty((0, 0)), np.empty(0), 0.0, 0)
        size = len(self._subset[0].heights)
        count = size + len(self._control) + int(self.slopes.observed.sum())
        require_memory("collocation", 24 * count * size, "use fewer stations or control heights")
        system, start = np.eye(count, size + 1), size
        groups = [(tile.members, False) for tile in self._tiles]
        groups += [(np.arange(0), True)] if self.heights else []
        for done, group in enumerate(groups):
            progress.report("collocation", done, len(groups))
            local = self._local(*group)
            system[start : start + len(local.seen)] = np.column_stack([local.design, local.values])
            start += len(local.seen)
        return solve(system)

    def _neighbourhoods(
        self, latitude: FloatArray, longitude: FloatArray
    ) -> Iterator[tuple[IntArray, _Local]]:
        """The points in each tile, with the observations that predict them."""
        if len(self._tiles) == 1:
            yield np.arange(len(latitude)), self._whole
            return
        points = self._area.project(latitude, longitude)
        for tile in self._tiles:
            if len(inside := np.flatnonzero(tile.holds(points))):
                yield inside, self._local(tile.nearest(self._area.points, _NEIGHBOURHOOD), False)

    def _predict(self, at: FloatArray, local: _Local) -> _Prediction:
        targets, waves = Quantities(at, at), self._long_waves
        basis = self._basis(targets)
        rest = self._prior(targets, local.at)
        if len(local.seen) < rest.shape[1]:
            rest = rest[:, local.seen]
        if len(basis):
            rest -= basis.T @ local.basis
        gain = local.whiten(rest.T)
        remaining = basis - local.design.T @ gain
        values = gain.T @ local.values + remaining.T @ waves.coefficients
        values[: len(at)] += self._offset
        return _Prediction(values, waves.root.T @ remaining, np.hstack([basis.T, gain.T]).T)

    def predict(self, latitude: FloatArray, longitude: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Height, xi and eta at each point, and their 3 by 3 covariance matrix."""
        values, blocks = np.empty((len(latitude), 3)), np.empty((len(latitude), 3, 3))
        done = 0
        for inside, local in self._neighbourhoods(latitude, longitude):
            for part in np.split(inside, range(_CHUNK, len(inside), _CHUNK)):
                progress.report("collocation", done, len(latitude))
                at, order = sites(latitude[part], longitude[part]), _by_point(len(part))
                prediction = self._predict(at, local)
                shared, explained = prediction.shared.T[order], prediction.explained.T[order]
                values[part] = prediction.values[order]
                blocks[part] = self._prior_blocks(at) + shared @ shared.transpose(0, 2, 1)
                blocks[part] -= explained @ explained.transpose(0, 2, 1)
                done += len(part)
        return values, blocks

    def covariance(self, latitude: FloatArray, longitude: FloatArray) -> FloatArray:
        """The covariance matrix of height, xi and eta, point after point.

        The errors of short range are taken as independent between tiles.
        """
        matrix = np.zeros((3 * len(latitude),) * 2)
        shared = np.empty((len(matrix), len(self._long_waves.root)))
        for inside, local in self._neighbourhoods(latitude, longitude):
            at = sites(latitude[inside], longitude[inside])
            rows = np.empty(3 * len(inside), dtype=np.intp)
            rows[_by_point(len(inside))] = 3 * inside[:, None] + np.arange(3)
            prediction, targets = self._predict(at, local), Quantities(at, at)
            explained = prediction.explained.T @ prediction.explained
            matrix[np.ix_(rows, rows)] = self._prior(targets, targets) - explained
            shared[rows] = prediction.shared.T
        return np.asarray((matrix + matrix.T) / 2 + shared @ shared.T)
