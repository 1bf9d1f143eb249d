"""Geoid heights, deflections of the vertical, plumb-line curvature and rigorous heights.

Angles are in degrees, lengths in metres, gravity in mGal and deflections in arcseconds.
The names here are the whole public API.
"""

# ruff: noqa: F401, F403
from ._core import __version__
from ._deflections import *
from ._geodesy.errors import GeoplumbError, GeoplumbWarning, InputError, OutputError
from ._geodesy.model import GlobalModel
from ._geodesy.results import settings
from ._io import *
from ._levelling import *
from ._plot.deflections import *
from ._plot.levelling import *
from ._plot.plumbline import *
from ._plot.validation import *
from ._plumbline import *
from ._runtime import set_threads, set_vector_path, threads, vector_path, vector_paths
from ._terrain import *
from ._validation import *
