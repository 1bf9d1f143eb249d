"""What all plots share: a figure without global state, and map axes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._geodesy.arrays import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def new_figure(width: float = 7.5, height: float = 5.5) -> Figure:
    """An empty figure, in inches, that needs no display."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=130, layout="compressed")


def map_axes(figure: Figure, latitude: FloatArray) -> Axes:
    """Axes of longitude and latitude, with true aspect in the middle of `latitude`."""
    from .ticks import LongitudeLocator

    axes = figure.add_subplot(xlabel="Longitude (°)", ylabel="Latitude (°)")
    axes.xaxis.set_major_locator(LongitudeLocator())
    middle = float(np.nanmin(latitude) + np.nanmax(latitude)) / 2
    axes.set_aspect(1 / max(math.cos(math.radians(middle)), 0.05))
    axes.ticklabel_format(useOffset=False)
    return axes
