"""The errors of a cap integral degree by degree, and the kernel that makes their sum least.

With the kernel's truncation coefficients `Q_n`, an error of degree `n` in the data enters the geoid
with `2/(n-1) - Q_n`. One in the global model, and signal that the model lacks, enter with `Q_n`.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev

from .. import _core
from .._fitting import fit
from .._geodesy.arrays import FloatArray, floats
from .._geodesy.sphere import haversine
from .._uncertainty import degree_variances
from .kernels import (
    DOMAIN,
    Kernel,
    cap_quadrature,
    modified,
    quadrature,
    stokes_spectrum,
    zero_at_rim,
)
from .plan import Plan

LEAST_SQUARES = "least-squares"
_SURVEY_ERRORS = 1.0, 0.25
"""The variance in mGal² and the length in degrees of the errors that the points of a survey share:
ties, datums and heights. The kernel guards against them, since no table states them."""
_MOST_TERMS = 40
_STRONGEST = 1.5
"""The kernel's largest multiple of Stokes's leading term. A stronger one guesses long waves from a
narrow cap, and magnifies errors that it was not told of; so the noise is raised until it fits."""


@dataclass(frozen=True, eq=False)
class Spectra:
    """The plan of a survey, and the degree variances of its global model's errors in mGal²."""

    plan: Plan
    model_errors: FloatArray = field(repr=False)

    @property
    def degree(self) -> int:
        """That of the model."""
        return len(self.model_errors) - 1

    @property
    def default_cap(self) -> float:
        """The model's shortest wave, from 1° to 6°, but no more than the data is wide."""
        region = self.plan.region
        across = (region.east - region.west) * math.cos(
            math.radians(region.south + region.north) / 2
        )
        widest = math.ceil(10 * max(region.north - region.south, across)) / 10
        return min(max(round(360 / self.degree, 1), 1.0), 6.0, widest)

    def left_out(self, cap: float) -> tuple[FloatArray, FloatArray]:
        """The model's errors, and the signal beyond it, to a degree that no such cap leaves out."""
        size = max(round(1.5 * self.degree), min(round(700 * self._terms(cap) / cap), 30_000)) + 1
        resolved = min(round(180 / self.plan.cell), 50_000)
        signal = degree_variances.signal(
            self.plan.variance, self.degree + 1, max(resolved, 2 * self.degree), size
        )
        if self.degree < 2:
            # Without a model the whole Earth's long waves are left out, however calm the survey.
            signal = np.maximum(signal, degree_variances.earth(size))
        return np.pad(self.model_errors, (0, size - len(self.model_errors))), signal

    def kernel(self, cap: float) -> Kernel:
        """The least-squares modification, among smooth ones that are zero at the rim."""
        left_out, terms = np.add(*self.left_out(cap)), self._terms(cap)
        size, meissl = len(left_out), zero_at_rim(Kernel(LEAST_SQUARES, cap))
        rim = math.radians(cap)

        def basis(t: FloatArray) -> FloatArray:
            x = 2 * np.append(t, haversine(rim)) / meissl._edge - 1
            polynomials = chebyshev.chebvander(x, terms)[:, 1:]
            return np.asarray(polynomials[:-1] - polynomials[-1])

        distance, weights = cap_quadrature(cap, 3 * size // 2)
        t = haversine(distance)
        changes = _core.legendre_moments(floats(basis(t).T * weights), np.cos(distance), size).T
        # The cells on the rim reach beyond it, where a polynomial of high degree would be free to
        # soar. So the noise counts there too.
        beyond, width = (x.ravel() for x in quadrature(rim * np.linspace(1, DOMAIN, 5)))
        design = np.vstack([changes, basis(haversine(beyond))])
        truncation, outside = (
            meissl.truncation_coefficients(size - 1),
            meissl._value(haversine(beyond)),
        )
        noise = (self.plan.noise + self.plan.unresolved) * math.radians(self.plan.spacing) ** 2
        for white in max(noise, 1e-14) * 10.0 ** np.arange(16):
            errors = degree_variances.white_noise(white, size)
            errors += degree_variances.correlated_noise(*_SURVEY_ERRORS, size)
            # Degree by degree the best Q_n shares out Stokes's factor by the two variances.
            wanted = stokes_spectrum(size - 1) * errors / (errors + left_out)
            variances = np.append(errors + left_out, white * width * np.sin(beyond) / (2 * np.pi))
            amounts = fit(
                design, np.append(wanted - truncation, outside), variances**-0.5
            ).coefficients
            values = meissl._value(t) - (basis(t) * amounts).sum(axis=1)
            if np.abs(values * np.sqrt(t)).max() < _STRONGEST:
                break
        return modified(meissl, lambda t: (basis(t) * amounts).sum(axis=1), terms)

    def _terms(self, cap: float) -> int:
        """Enough for a modification to follow the model's shortest waves."""
        return min(3 + int(0.6 * self.degree * math.radians(DOMAIN * cap)), _MOST_TERMS)
