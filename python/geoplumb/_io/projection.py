"""Map projections, through pyproj. Import this module only where one is met."""

from typing import Any

import pyproj

from .._geodesy.errors import InputError


def _system(crs: Any) -> pyproj.CRS:
    try:
        system = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f"the CRS {str(crs)[:80]!r} is unknown; write it like EPSG:2154") from None
    if not (system.is_projected or system.is_geographic):
        raise InputError(f"the CRS {system.name} is neither projected nor geographic")
    return system


def unit_of(crs: Any) -> float:
    """The unit of a system's axes, in metres or radians."""
    return float(_system(crs).axis_info[0].unit_conversion_factor)


def is_projected(crs: Any) -> bool:
    """Whether coordinates are lengths on a map."""
    return _system(crs).is_projected


def is_plain_degrees(crs: Any) -> bool:
    """Whether coordinates are latitude and longitude in degrees from Greenwich."""
    system = _system(crs)
    meridian = system.prime_meridian
    return (
        system.is_geographic
        and not system.is_derived
        and abs(unit_of(crs) - 0.0174532925) < 1e-9
        and not (meridian and meridian.longitude)
    )


def to_geographic(crs: Any) -> pyproj.Transformer:
    """From easting and northing to longitude and latitude on WGS84."""
    try:
        return pyproj.Transformer.from_crs(_system(crs).to_2d(), "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"coordinates in {_system(crs).name} cannot be converted: {error}"
        ) from None
