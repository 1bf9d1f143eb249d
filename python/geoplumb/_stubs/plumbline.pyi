from collections.abc import Sequence

from .._geodesy.arrays import FloatArray
from .._geodesy.lattice import Lattice
from .._plumbline.stokes_molodensky import Zones

def plumbline_zones(
    zones: Zones,
    plate: float,
    lattice: Lattice,
    heights: FloatArray,
    anomalies: Sequence[FloatArray],
    stations: Sequence[FloatArray],
) -> FloatArray: ...
