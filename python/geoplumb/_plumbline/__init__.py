"""The curvature of the plumb line (Hung 1986)."""

from .curvature import plumbline, plumbline_grid
from .deflections import (
    astrogravimetric_curvature,
    convert_deflections,
    normal_curvature,
    reduce_astronomic,
)
from .molodensky import molodensky_term_grid
from .slope import profile_slope, terrain_slope

__all__ = [
    "astrogravimetric_curvature",
    "convert_deflections",
    "molodensky_term_grid",
    "normal_curvature",
    "plumbline",
    "plumbline_grid",
    "profile_slope",
    "reduce_astronomic",
    "terrain_slope",
]
