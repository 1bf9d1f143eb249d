"""A network of observed differences as arrays, and its solution by the core."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._geodesy.arrays import BoolArray, FloatArray, IntArray, floats
from .._geodesy.errors import InputError

_UNCHECKED = 1e-7
"""A redundancy that is only rounding."""

_WIDEST = 1e6
"""The ratio of sigmas at which the normal equations have four digits left."""


@dataclass(frozen=True, eq=False)
class Solution:
    """For a variance factor of one. What no known mark reaches is NaN."""

    value: FloatArray
    variance: FloatArray
    residual: FloatArray
    redundancy: FloatArray
    squares: float
    freedom: int
    parts: int

    @property
    def variance_factor(self) -> float:
        """The estimated variance of unit weight; NaN without redundancy."""
        return self.squares / self.freedom if self.freedom else math.nan

    @property
    def scale(self) -> float:
        """Its root, or one without redundancy."""
        return math.sqrt(self.variance_factor) if self.freedom else 1.0


@dataclass(frozen=True, eq=False)
class Network:
    """Differences between the marks in the two rows of `ends`.

    `known` is NaN at most marks, and a `sigma_known` of zero holds one fixed. In a `free` network
    the known values set only their own mean.
    """

    ends: IntArray
    difference: FloatArray
    sigma: FloatArray
    known: FloatArray
    sigma_known: FloatArray
    free: bool

    def solve(self) -> Solution:
        """The least-squares solution, with every variance."""
        tightest = self.sigma_known[np.isfinite(self.known)].min()
        smallest, largest = self.sigma.min(), max(self.sigma.max(), tightest)
        if largest > _WIDEST * smallest:
            raise InputError(
                f"sigmas from {smallest:g} to {largest:g} m are too far apart to adjust together; "
                "raise the smallest, or leave out the largest"
            )
        (value, variance, residual, redundancy), squares, freedom, parts = _core.adjust_network(
            list(np.ascontiguousarray(self.ends, dtype=np.uintp)),
            [floats(self.difference), floats(self.sigma)],
            [floats(self.known), floats(self.sigma_known)],
            self.free,
        )
        redundancy[redundancy < _UNCHECKED] = 0
        return Solution(value, variance, residual, redundancy, squares, freedom, parts)

    def subset(self, used: BoolArray) -> "Network":
        """The same marks with some of the observations."""
        return replace(
            self, ends=self.ends[:, used], difference=self.difference[used], sigma=self.sigma[used]
        )

    def standardised(self, solution: Solution) -> FloatArray:
        """Each residual over its estimated sigma; NaN where nothing checks the observation."""
        sigma = solution.scale * self.sigma * np.sqrt(solution.redundancy)
        return solution.residual / np.where(sigma > 0, sigma, np.nan)
