"""Times geoidlab's integration alone. It runs in geoidlab's own environment."""

import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr
from geoidlab.geoid import ResidualGeoid

folder = Path(sys.argv[1])
given = np.load(folder / "in.npz")
grid = xr.Dataset(
    {"Dg": (("lat", "lon"), given["values"])}, {"lat": given["latitude"], "lon": given["longitude"]}
)
# The first, small call compiles its functions.
for north in (44.05, 44.99):
    start = time.perf_counter()
    job = ResidualGeoid(grid, 1.0, (3.995, north - 40, 43.995, north), "ml", "grs80", nmax=180)
    heights = job.compute_geoid()
    seconds = time.perf_counter() - start
np.savez(folder / "out.npz", heights=heights, seconds=seconds, south=44.0, west=4.0)
