from collections.abc import Sequence

from .._geodesy.arrays import FloatArray
from .._geodesy.lattice import Lattice

def integrate_zones(
    kernel: tuple[bool, Sequence[float], float, float, float],
    layout: object,
    blocks: tuple[Lattice, FloatArray],
    points: Sequence[FloatArray],
    stations: Sequence[FloatArray],
) -> FloatArray: ...
