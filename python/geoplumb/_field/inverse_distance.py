"""The inverse-distance mean in a growing window (Tsen 1992, sections 5.2.1 and 5.3.1)."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._geodesy.arrays import FloatArray
from .survey import Survey

WINDOWS = (10.0, 15.0, 20.0, 30.0, 60.0)
POWER = 3.5


def inverse_distance_means(
    survey: Survey,
    latitude: FloatArray,
    longitude: FloatArray,
    offsets: FloatArray | None = None,
    windows: Sequence[float] = WINDOWS,
    power: float = POWER,
) -> FloatArray:
    """For each place, the mean at each offset from it; NaN where the last window is empty.

    `offsets` are distances and azimuths in radians; by default there is one, of zero. `windows`
    are the sides of squares in minutes of latitude and longitude.
    """
    listed = [[0.0, 0.0]] if offsets is None else offsets.tolist()
    means = _core.inverse_distance_means(
        (np.radians(survey.latitude), np.radians(survey.longitude), survey.anomaly),
        (np.radians(windows) / 60).tolist(),
        power,
        (np.radians(latitude), np.radians(longitude)),
        listed,
    )
    return means.reshape(len(latitude), len(listed))
