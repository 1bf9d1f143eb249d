"""The errors of an integral over the cap, part by part.

`noise` and `gridding` belong to nodes, and go through the squares of the integral's own weights.
`resolution`, `truncation` and `model` are the same everywhere, and follow from degree variances.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._geodesy.arrays import FloatArray, IntArray
from .._geodesy.constants import ARCSECOND, EARTH_RADIUS
from .._geodesy.ellipsoid import GRS80
from .._geodesy.grid import Grid
from .._geodesy.places import Places
from .._geodesy.progress import report
from .._geodesy.sphere import arc
from .._uncertainty.degree_variances import covariance
from .integration import Integral
from .kernels import Kernel, zero_at_rim
from .prepared import Prepared
from .spectra import Spectra

_WEIGHTS = 4_000_000
"""How many weights are held at once."""


def stokes_factor(latitude: FloatArray, slope: bool) -> FloatArray:
    """What turns an integral of mGal over the unit sphere into metres; a slope into arcseconds."""
    return np.asarray(
        (1 / ARCSECOND if slope else EARTH_RADIUS) / (4 * np.pi * GRS80.gravity(latitude))
    )


def distances(places: Places, first: IntArray, second: IntArray) -> FloatArray:
    """The spherical distances in radians between pairs of places."""
    north, east = places.latitude, places.longitude
    return arc(north[first], east[first], north[second], east[second])


@dataclass(frozen=True, eq=False)
class Budget:
    """For the integral of `kernel`, or its `slope`. Variances lack `stokes_factor` squared."""

    prepared: Prepared
    spectra: Spectra
    kernel: Kernel
    slope: bool = False

    @cached_property
    def _degree_variances(self) -> dict[str, FloatArray]:
        # A slope leaves out the step at the rim, as if the kernel had none.
        kernel = zero_at_rim(self.kernel) if self.slope else self.kernel
        model, signal = self.spectra.left_out(kernel.cap)
        n = np.arange(len(signal))
        gain = (2 * np.pi * kernel.truncation_coefficients(len(n) - 1)) ** 2
        gain *= n * (n + 1) / 2 if self.slope else 1
        return {"truncation": gain * signal, "model": gain * model}

    @property
    def _unresolved(self) -> float:
        """The variance of the degrees beyond the grid, if those of gravity fall as 1/n²."""
        plan = self.prepared.plan
        return (
            (4 * np.pi) ** 2
            * plan.unresolved
            * (1 / 2 if self.slope else (plan.cell / 180) ** 2 / 3)
        )

    def _levels(self) -> Iterator[tuple[Integral, Grid]]:
        for level, grid in enumerate(self.prepared.levels):
            if grid.layers:
                yield (
                    Integral(self.kernel, 2**level * self.prepared.plan.cell, slope=self.slope),
                    grid,
                )

    def variances(self, places: Places) -> dict[str, FloatArray]:
        """Each part by result, then place. A slope's results are xi, eta and their covariance."""
        pattern = np.array([[1.0], [1.0], [0.0]] if self.slope else [[1.0]])
        parts = {name: np.zeros((len(pattern), len(places))) for name in ("noise", "gridding")}
        for integral, grid in self._levels():
            for name, variance in zip(
                grid.layers, integral(grid, places, squared=True), strict=True
            ):
                parts[name] += variance
        for variance in parts.values():
            np.maximum(variance[:2], 0, out=variance[:2])
        parts["resolution"] = pattern * self._unresolved
        return parts | {name: pattern * x.sum() for name, x in self._degree_variances.items()}

    def covariances(
        self, places: Places, pairs: tuple[IntArray, IntArray] | None = None
    ) -> FloatArray:
        """Of geoid heights: the matrix of all places, or one number for each of `pairs`."""
        every = np.arange(len(places))
        first, second = pairs or (every[:, None], every[None, :])
        apart = distances(places, first, second)
        total = covariance(np.add(*self._degree_variances.values()), apart)
        total += self._unresolved * np.exp(-((apart / math.radians(self.prepared.plan.cell)) ** 2))
        for near, weights in self._whitened_weights(places):
            if pairs is None:
                total[np.ix_(near, near)] += weights @ weights.T
                continue
            row = np.full(len(places), -1)
            row[near] = np.arange(len(near))
            both = np.flatnonzero((row[first] >= 0) & (row[second] >= 0))
            if 20 * len(both) > len(near) ** 2:
                total[both] += (weights @ weights.T)[row[first[both]], row[second[both]]]
                continue
            for some in np.array_split(both, 1 + len(both) * weights.shape[1] // _WEIGHTS):
                total[some] += np.einsum(
                    "pn,pn->p", weights[row[first[some]]], weights[row[second[some]]]
                )
        return total

    def _whitened_weights(self, places: Places) -> Iterator[tuple[IntArray, FloatArray]]:
        """For each tile of each level: the places near it, and its weights times its sigmas."""
        side = int(np.clip(math.sqrt(_WEIGHTS / max(len(places), 1)), 16, 128))
        for integral, whole in self._levels():
            grid = whole.within(places.region.padded(integral.reach, overlap=True))
            sigma, lattice = np.sqrt(sum(grid.layers.values())), grid.lattice
            turn = 360 / lattice.longitude_step
            column = lattice.locate(places.latitude, places.longitude)[1]
            for south in range(0, lattice.rows, side):
                report("Covariance", south, lattice.rows)
                for west in range(0, lattice.columns, side):
                    sigmas = sigma[south : south + side, west : west + side]
                    tile = lattice.part(
                        range(south, south + len(sigmas)), range(west, west + sigmas.shape[1])
                    )
                    inside = tile.region.padded(integral.reach).contains(
                        places.latitude, places.longitude
                    )
                    near = np.flatnonzero(inside & (np.abs(column - west) < turn / 2))
                    if len(near) and sigmas.any():
                        weights = integral.weights(
                            tile, places.latitude[near], places.longitude[near]
                        )
                        yield near, weights[:, 0] * sigmas.ravel()
