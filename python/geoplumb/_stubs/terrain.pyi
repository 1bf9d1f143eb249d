from .._geodesy.arrays import FloatArray
from .._geodesy.lattice import Lattice
from .._terrain.engine import Columns

def terrain_integrals(
    masses: Columns,
    latitude: FloatArray,
    longitude: FloatArray,
    height: FloatArray,
    lift: FloatArray,
    integral: str,
) -> FloatArray: ...
def terrain_coverage(
    lattice: Lattice,
    heights: FloatArray,
    latitude: FloatArray,
    longitude: FloatArray,
    radius: float,
) -> FloatArray: ...
def terrain_surface(
    lattice: Lattice, heights: FloatArray, latitude: FloatArray, longitude: FloatArray
) -> FloatArray: ...
def terrain_smoothed(lattice: Lattice, heights: FloatArray, width: float) -> FloatArray: ...
