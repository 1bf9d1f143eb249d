"""Deflections of the vertical, and the geoid fitted to them."""

from .astrogeoid import Astrogeoid
from .datum import DatumTranslation, change_datum, datum_translation
from .observed import astrogeodetic_deflections
from .profile import geoid_profile

__all__ = [
    "Astrogeoid",
    "DatumTranslation",
    "astrogeodetic_deflections",
    "change_datum",
    "datum_translation",
    "geoid_profile",
]
