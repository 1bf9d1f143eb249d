"""Jobs in tiles: here or on a Dask cluster, and resumed from a work directory."""

from .job import Job as Job
from .running import run as run
from .tiles import Tiles as Tiles
