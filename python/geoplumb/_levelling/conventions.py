"""The normal gravity and the constants that define the height systems."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from .. import _core
from .._geodesy.arrays import FloatArray, floats
from .._geodesy.checks import require_number
from .._geodesy.constants import CRUST_DENSITY, MGAL
from .._geodesy.ellipsoid import ELLIPSOIDS
from .._geodesy.errors import InputError

SYSTEMS = ("helmert", "vignal", "normal", "dynamic")
CORRECTIONS = ("helmert", "vignal", "dynamic")
"""The systems that have a gravity correction, in the core's order."""

GPU = 10.0
"""One geopotential unit, a kilogal metre, in m²/s²."""

NUMBER = "geopotential_number_gpu"

SIGMA_PER_KM = 1.33
"""The standard error of one kilometre of precise levelling, in mm (Nassar 1977, eq. 6-11)."""

_PLATE = 0.1119
"""The crust's plate in mGal/m, rounded as in the definition of Helmert heights."""

Formula = str | Sequence[float]
"""A name, or the three numbers of γe (1 + β sin²φ − β₁ sin²2φ), which may be text with commas."""


def _series(equator: float, beta: float, beta1: float) -> tuple[float, ...]:
    return equator, equator * (beta - 4 * beta1), 4 * equator * beta1, 0.0, 0.0, 0.0


_USCGS = 1 - 0.002644 + 0.000007
_SERIES = {
    # Anomalies of that system were computed by this series, within 0.1 mGal of the closed form.
    "grs67": _series(978_031.8, 0.0053024, 0.0000059),  # eq. 2-36
    "uscgs": _series(980_624 * _USCGS, 2 * 0.002644 / _USCGS, 0.000007 / _USCGS),  # eq. I-6
    "helmert1901": _series(978_030.0, 0.005302, 0.000007),
}
FORMULAS = tuple(ELLIPSOIDS | _SERIES)


@cache
def _of_ellipsoid(name: str) -> tuple[float, ...]:
    """Somigliana's formula as a polynomial, to a millionth of a microgal."""
    latitude = np.linspace(0, 90, 6)
    squares = np.sin(np.radians(latitude)) ** 2
    return tuple(polynomial.polyfit(squares, ELLIPSOIDS[name].gravity(latitude), 5).tolist())


def _coefficients(argument: str, formula: Formula) -> tuple[float, ...]:
    """Normal gravity in mGal as a polynomial in sin²φ."""
    if isinstance(formula, str) and (name := formula.lower()) in FORMULAS:
        return _SERIES[name] if name in _SERIES else _of_ellipsoid(name)
    try:
        equator, beta, beta1 = map(
            float, formula.split(",") if isinstance(formula, str) else formula
        )
    except (TypeError, ValueError):
        raise InputError(
            f"unknown {argument} {formula!r}; use one of {', '.join(FORMULAS)}, or the three "
            "numbers of a formula, such as 978030,0.005302,0.000007"
        ) from None
    return _series(
        require_number(f"{argument}'s gravity at the equator in mGal", equator, 977_000, 979_000),
        require_number(f"{argument}'s factor of sin²φ", beta, 0.005, 0.0056),
        require_number(f"{argument}'s factor of -sin²2φ", beta1, 0, 1e-4),
    )


def gravity_at(coefficients: Sequence[float], latitude: ArrayLike) -> FloatArray:
    """Normal gravity on the ellipsoid, in mGal."""
    return np.asarray(polynomial.polyval(np.sin(np.radians(latitude)) ** 2, coefficients))


@dataclass(frozen=True)
class Conventions:
    """In mGal and metres. `normal` and `legacy` are polynomials in sin²φ."""

    normal: tuple[float, ...]
    legacy: tuple[float, ...]
    reference: float
    plate: float
    settings: dict[str, Any]

    @staticmethod
    def of(
        normal_gravity: Formula,
        legacy: Formula | None,
        reference_gravity: float | None,
        density: float,
    ) -> "Conventions":
        """From a public function's arguments. The reference is by default `legacy` at 45°."""
        legacy = normal_gravity if legacy is None else legacy
        new, old = _coefficients("normal gravity", normal_gravity), _coefficients("legacy", legacy)
        if reference_gravity is None:
            reference_gravity = round(float(gravity_at(old, 45.0)), 4)
        reference = require_number("reference_gravity in mGal", reference_gravity, 9.7e5, 1e6)
        density = require_number("density in kg/m³", density, 100, 10_000)
        formulas = {"normal_gravity": normal_gravity, "legacy": legacy}
        used = {k: x if isinstance(x, str) else list(map(float, x)) for k, x in formulas.items()}
        settings = {**used, "reference_gravity": reference, "density": density}
        return Conventions(new, old, reference, _PLATE * density / CRUST_DENSITY, settings)

    @property
    def core(self) -> tuple[list[float], list[float], float, float]:
        """The same in SI units, as the core takes them."""
        normal, legacy = ([MGAL * c for c in formula] for formula in (self.normal, self.legacy))
        return normal, legacy, MGAL * self.reference, MGAL * self.plate

    def convert(
        self,
        values: FloatArray,
        source: str | None,
        target: str | None,
        latitude: FloatArray,
        gravity: FloatArray,
    ) -> FloatArray:
        """Rows of `values` in the `target` system, and their derivatives by value and by gravity.

        The system None is the geopotential number in m²/s².
        """
        marks = [floats(x) for x in (np.radians(latitude), MGAL * gravity, values)]
        return _core.convert_heights(marks, source, target, self.core).T * [[1], [1], [MGAL]]
