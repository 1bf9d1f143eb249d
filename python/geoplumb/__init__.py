"""Geoid heights, deflections of the vertical, plumb-line curvature and rigorous heights.

Angles are in degrees, lengths in metres, gravity in mGal and deflections in arcseconds.
The names here are the whole public API.
"""

# ruff: noqa: F401, F403
from ._batch import *
from ._core import __version__
from ._deflections import *
from ._deflections.zones import DeflectionZones
from ._field.anomalies import *
from ._field.block_means import block_means
from ._field.kernels import Kernel, stokes_kernel
from ._field.model_values import model_values, model_values_grid
from ._field.screening import screen_gravity
from ._forking import make_fork_safe as _make_fork_safe
from ._geodesy.errors import GeoplumbError, GeoplumbWarning, InputError, OutputError
from ._geodesy.model import GlobalModel
from ._geodesy.results import settings
from ._geoid.ring import Rings
from ._geoid.zones import GeoidZones
from ._gravity_field import GravityField
from ._io import *
from ._levelling import *
from ._plot.deflections import *
from ._plot.geoid import plot_map, plot_sweep
from ._plot.levelling import *
from ._plot.plumbline import *
from ._plot.validation import *
from ._plumbline import *
from ._runtime import set_threads, set_vector_path, threads, vector_path, vector_paths
from ._terrain import *
from ._validation import *
from ._validation.sweep import sweep

_make_fork_safe(globals())
