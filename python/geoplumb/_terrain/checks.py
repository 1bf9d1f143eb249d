"""What is said about a DEM that does not suit its stations."""

import numpy as np

from .._geodesy.arrays import FloatArray
from .._geodesy.errors import InputError, warn
from .._geodesy.grid import Grid
from .._geodesy.places import Places
from .dem import dem_heights

_FOOT = 0.3048

_MISFIT = 100.0
"""The metres by which a station may miss the DEM, beyond twice the relief of the next cells."""

_UNITS = {
    1 / _FOOT: "the stations' heights seem to be in feet; convert them to metres",
    _FOOT: "the DEM seems to be in feet; convert it to metres",
    100.0: "the stations' heights seem to be in centimetres; convert them to metres",
    1000.0: "the stations' heights seem to be in millimetres; convert them to metres",
    0.001: "the stations' heights seem to be in kilometres; convert them to metres",
}
"""What each ratio of the stations' heights to the DEM's suggests."""


def check_heights(dem: Grid, places: Places, *, sea: bool = True) -> None:
    """Refuse heights in another unit than the DEM's, and warn of stations far off the ground."""
    latitude, longitude, height = places.latitude, places.longitude, places.height
    ground = dem_heights(dem, latitude, longitude)
    ashore = np.isfinite(ground + height) & ((ground >= 0) | (not sea))
    latitude, longitude, height, ground = (x[ashore] for x in (latitude, longitude, height, ground))
    misfit = height - ground
    suspects = np.flatnonzero(np.abs(misfit) > _MISFIT)
    relief = np.zeros(len(suspects))
    for north, east in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        beside = dem_heights(
            dem,
            latitude[suspects] + north * dem.lattice.latitude_step,
            longitude[suspects] + east * dem.lattice.longitude_step,
        )
        relief = np.fmax(relief, np.abs(beside - ground[suspects]))
    gross = suspects[np.abs(misfit[suspects]) > _MISFIT + 2 * relief]

    telling = ground > 20
    ratios = height[telling] / ground[telling]
    if len(ratios) >= 5 or len(gross):
        for ratio, cause in _UNITS.items():
            if np.count_nonzero(np.abs(ratios / ratio - 1) < 0.15) > len(ratios) / 2:
                raise InputError(
                    f"the stations are {np.median(ratios):.3g} times as high as the DEM: {cause}"
                )
    if len(gross):
        worst = gross[np.abs(misfit[gross]).argmax()]
        warn(
            f"the heights of {len(gross):,} of {len(height):,} points disagree grossly with the "
            f"DEM, by up to {misfit[worst]:+,.0f} m at {latitude[worst]:.5f}, "
            f"{longitude[worst]:.5f}; check their heights and positions"
        )


def check_coverage(coverage: FloatArray, radius: float) -> None:
    """Warn if the DEM lacks more than a thousandth of the disc around any point."""
    short = coverage < 0.999
    if short.any():
        warn(
            f"the DEM is too small or has holes: around {short.sum():,} of {len(coverage):,} "
            f"points it covers as little as {np.floor(1000 * coverage[short].min()) / 10:g}% of "
            f"the {radius / 1000:.4g} km radius, and what is missing counts as no mass; "
            "give a larger DEM or a smaller radius"
        )
