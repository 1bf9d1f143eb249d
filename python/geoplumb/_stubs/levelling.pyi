from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from .._geodesy.arrays import FloatArray, IntArray
from .._geodesy.lattice import Lattice

_Conventions = tuple[Sequence[float], Sequence[float], float, float]

def convert_heights(
    marks: Sequence[FloatArray], source: str | None, target: str | None, definitions: _Conventions
) -> FloatArray: ...
def correct_lines(
    marks: Sequence[FloatArray],
    revisit: IntArray,
    starts: NDArray[np.uintp],
    definitions: _Conventions,
    settings: Mapping[str, str | float | bool],
) -> FloatArray: ...
def adjust_network(
    ends: Sequence[NDArray[np.uintp]],
    observed: Sequence[FloatArray],
    known: Sequence[FloatArray],
    free: bool,
) -> tuple[list[FloatArray], float, int, int]: ...
def predict_cells(
    centres: Lattice,
    survey: Sequence[FloatArray],
    terms: Sequence[tuple[int, int]],
    fewest_points: int,
    lines: Sequence[Sequence[float]],
    definitions: _Conventions,
) -> FloatArray: ...
