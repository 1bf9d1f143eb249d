"""Dividing places into tiles."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._geodesy.arrays import FloatArray, IntArray
from .._geodesy.errors import InputError
from .._geodesy.lattice import Lattice
from .._geodesy.places import Places
from .._geodesy.region import Region
from .job import Job

_MOST_TILES = 100_000
_BYTES_PER_PLACE = 400
"""What a job holds for each place while it works."""
_MARGINS_PER_TILE = 5
"""With this many in its side, a tile's margins double its area."""
_LEAST_SIZE = 1.0
"""In degrees. Smaller tiles take longer to hand out than to compute."""
_TILE_MEMORY = 2**30
_POINT = 1e-4
"""In degrees: a tile that is all margin."""


@dataclass(frozen=True, eq=False)
class Tile:
    """Which of a job's places are in it, and their lattice if they have one."""

    indices: IntArray
    lattice: Lattice | None

    def of(self, places: Places) -> Places:
        """Those places."""
        return places.at(self.indices, self.lattice)


def divide(places: Places, size: float) -> list[Tile]:
    """Tiles of equal sides, at most `size` degrees, row by row from the south-west; none empty."""
    return _of_lattice(places.lattice, size) if places.lattice else _of_stations(places, size)


def _require_few(count: int, size: float) -> None:
    if count > _MOST_TILES:
        raise InputError(f"a tile size of {size:g}° gives {count:,} tiles; choose a larger one")


def _of_lattice(lattice: Lattice, size: float) -> list[Tile]:
    def runs(nodes: int, step: float) -> list[range]:
        count = min(_count((nodes - 1) * step, size), nodes)
        return [range(*ends) for ends in pairwise(k * nodes // count for k in range(count + 1))]

    bands = runs(lattice.rows, lattice.latitude_step)
    strips = runs(lattice.columns, lattice.longitude_step)
    _require_few(len(bands) * len(strips), size)
    return [
        Tile(
            np.add.outer(np.array(rows) * lattice.columns, np.array(columns)).ravel(),
            lattice.part(rows, columns),
        )
        for rows in bands
        for columns in strips
    ]


def _of_stations(places: Places, size: float) -> list[Tile]:
    region = places.region

    def numbers(offsets: FloatArray, span: float) -> IntArray:
        count = min(_count(span, size), 2**30)
        return np.asarray(np.clip(offsets / (span or 1) * count, 0, count - 1), dtype=np.int64)

    row = numbers(places.latitude - region.south, region.north - region.south)
    column = numbers(region.unwrap(places.longitude) - region.west, region.east - region.west)
    keys = row << 30 | column
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order])) + 1
    _require_few(len(starts) + 1, size)
    return [Tile(indices, None) for indices in np.split(order, starts)]


def _count(span: float, size: float) -> int:
    return max(math.ceil(min(span / size, 1e15) - 1e-9), 1)


def memory_of(job: Job, places: Places) -> float:
    """About how many bytes a single run needs."""
    return job.memory(places.region) + _BYTES_PER_PLACE * len(places)


def size_within(job: Job, places: Places, memory: float, largest: float = 360.0) -> float:
    """The side of tiles that need about `memory` bytes, as far as smaller ones need less."""
    whole = places.region
    height, width = whole.north - whole.south, whole.east - whole.west
    latitude, longitude = (whole.south + whole.north) / 2, (whole.west + whole.east) / 2

    def need(size: float) -> float:
        rows, columns = _count(height, size), _count(width, size)
        up, across = height / rows / 2, width / columns / 2
        middle = Region(longitude - across, longitude + across, latitude - up, latitude + up)
        return job.memory(middle) + _BYTES_PER_PLACE * len(places) / (rows * columns)

    # The margin alone takes some memory, however small the tile.
    size, allowed = min(largest, max(height, width, _POINT)), max(memory, 2 * need(_POINT))
    while need(size) > allowed:
        size *= 0.8
    return size


def default_size(job: Job, places: Places) -> float:
    """It depends on no machine or cluster, so that a job can be resumed on another."""
    wanted = max(_MARGINS_PER_TILE * job.margin, _LEAST_SIZE)
    return math.ceil(1e4 * size_within(job, places, _TILE_MEMORY, wanted)) / 1e4
