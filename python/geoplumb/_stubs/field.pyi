from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._geodesy.arrays import FloatArray
from .._geodesy.lattice import Lattice

_Pair: TypeAlias = tuple[FloatArray, FloatArray]

def synthesize(
    coefficients: tuple[FloatArray, FloatArray, FloatArray],
    circles: _Pair,
    longitude: FloatArray,
    gradient: bool,
    grid: bool,
) -> FloatArray: ...
def legendre_series(coefficients: FloatArray, x: FloatArray) -> FloatArray: ...
def legendre_moments(weights: FloatArray, x: FloatArray, degrees: int) -> FloatArray: ...
def interpolate(grid: FloatArray, row: FloatArray, column: FloatArray) -> FloatArray: ...
def integrate_at_stations(
    kernel: object, lattice: Lattice, values: FloatArray, squared: bool, stations: _Pair
) -> FloatArray: ...
def integrate_on_nodes(
    kernel: object,
    lattice: Lattice,
    layers: FloatArray,
    squared: bool,
    first: tuple[int, int],
    size: tuple[int, int],
) -> FloatArray: ...
def integration_weights(
    kernel: object, lattice: Lattice, stations: _Pair
) -> NDArray[np.float32]: ...
def inverse_distance_means(
    points: tuple[FloatArray, FloatArray, FloatArray],
    windows: Sequence[float],
    power: float,
    stations: _Pair,
    offsets: Sequence[Sequence[float]],
) -> FloatArray: ...

class Neighbours:
    def __init__(self, points: _Pair) -> None: ...
    def nearest(
        self, targets: _Pair, count: int, reach: float
    ) -> tuple[NDArray[np.uint32], FloatArray]: ...
    def collocate(
        self,
        observations: _Pair,
        covariance: tuple[str, float],
        targets: _Pair,
        neighbours: NDArray[np.uint32],
        count: int,
    ) -> _Pair: ...
