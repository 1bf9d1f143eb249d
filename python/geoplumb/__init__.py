"""Geoid heights, deflections of the vertical, plumb-line curvature and rigorous heights.

Angles are in degrees, lengths in metres, gravity in mGal and deflections in arcseconds.
The names in `__all__` are the whole public API.
"""

import lazy_loader

from . import _runtime  # noqa: F401  (it reads GEOPLUMB_THREADS)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
