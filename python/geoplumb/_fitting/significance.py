"""Tests of a least-squares fit: of its variance factor, and for gross errors."""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from .._geodesy.arrays import BoolArray, FloatArray

LEVEL = 0.05
"""The chance that a test fails on sound data."""

_ROUNDS = 12


def chi_square_tail(value: float, freedom: int) -> float:
    """The chance that χ² exceeds `value` (Abramowitz and Stegun, eqs. 26.4.4 and 26.4.5)."""
    half, odd = value / 2, freedom % 2
    if half <= 0:
        return 1.0
    powers = np.arange(freedom // 2) + odd / 2
    logarithms = np.log(np.where(powers > 0, powers, 1)).cumsum() + odd * math.lgamma(0.5)
    terms = np.exp(powers * math.log(half) - half - logarithms)
    return min(float(terms.sum()) + odd * math.erfc(math.sqrt(half)), 1.0)


def student_limit(chance: float, freedom: int) -> float:
    """The size that Student's t exceeds with this `chance` (the same, eqs. 26.7.3 to 26.7.5)."""
    if freedom > 1000:
        z = -NormalDist().inv_cdf(chance / 2)
        return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    odd = freedom % 2
    powers = 2 * np.arange(freedom // 2) + odd
    factors = np.where(powers > 1, (powers - 1) / np.maximum(powers, 1), 1).cumprod()
    low, high = 0.0, math.pi / 2
    for _ in range(50):
        angle = (low + high) / 2
        series = math.sin(angle) * float(factors @ math.cos(angle) ** powers)
        within = 2 / math.pi * (angle + series) if odd else series
        low, high = (angle, high) if within < 1 - chance else (low, angle)
    return math.sqrt(freedom) * math.tan(low)


def tau_limit(count: int, freedom: int) -> float:
    """What the largest of `count` standardised residuals exceeds with chance `LEVEL` (Pope 1976).

    They are residuals over their sigmas, with the variance factor estimated from the same fit.
    """
    if freedom < 2 or count < 1:
        return math.inf
    t = student_limit(LEVEL / count, freedom - 1)
    return t * math.sqrt(freedom / (freedom - 1 + t * t))


def gross_errors(
    standardised: FloatArray, freedom: int, refit: Callable[[BoolArray], tuple[FloatArray, int]]
) -> BoolArray:
    """Which observations fail Pope's test, found one at a time lest one error blame many.

    Observations that the fit cannot tell apart are flagged together. After a dozen rounds, all
    that still fail are flagged at once.

    Args:
        standardised: The residuals over their sigmas; NaN where there is no check.
        freedom: The fit's degrees of freedom.
        refit: Gives the same two from the observations of a mask, for those observations.
    """
    flagged, used = np.zeros(len(standardised), bool), np.ones(len(standardised), bool)
    size = np.abs(standardised)
    for _ in range(_ROUNDS):
        if not (size > tau_limit(int(np.isfinite(size).sum()), freedom)).any():
            return flagged
        worst = int(np.nanargmax(size))
        flagged |= size >= size[worst] * (1 - 1e-5)
        used[worst] = False
        remaining, freedom = refit(used)
        size = np.full(len(used), np.nan)
        size[used] = np.abs(remaining)
    return flagged | (size > tau_limit(int(np.isfinite(size).sum()), freedom))
