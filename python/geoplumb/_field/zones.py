"""What the two zone methods share: their blocks, the means of those, and the call of the core."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._geodesy.arrays import FloatArray, floats
from .._geodesy.checks import require_number
from .._geodesy.errors import InputError
from .._geodesy.grid import Grid
from .._geodesy.lattice import Lattice
from .._geodesy.memory import require_memory
from .._geodesy.places import Places
from .._geodesy.region import Region
from .block_means import Rules, lattice_means
from .kernels import Kernel
from .prepared import Prepared
from .survey import Survey

SLIDE = 0.25
"""The share of a block within which a station is too near its edge for the block to stay put."""


def whole_blocks(name: str, size: float, block_name: str, block: float) -> int:
    """How many blocks make up a `size`. Both are a user's, in minutes."""
    require_number(f"{block_name}, in minutes,", block, 0.05, 600)
    count = require_number(f"{name}, in minutes,", size, 0.05, 5400) / block
    if round(count) < 1 or abs(count - round(count)) > 1e-4 * count:
        raise InputError(
            f"{name} must be a whole number of times {block_name}, "
            f"and {size:g}′ is {count:.4g} times {block:g}′; change one of them"
        )
    return round(count)


def blocks_in_a_turn(outer_block: float) -> int:
    """How many of the large blocks go round the Earth, which they must do without a seam."""
    count = 21_600 / require_number("outer_block, in minutes,", outer_block, 0.05, 600)
    if abs(count - round(count)) > 1e-6 * count:
        raise InputError(
            f"outer_block must divide 360°, as 30′ and 60′ do; {outer_block:g}′ does not"
        )
    return round(count)


@dataclass(frozen=True, kw_only=True)
class Layout:
    """See `zones::Layout` in the core. `turn` is the number of large blocks in 360°."""

    turn: int
    factor: int
    inner: int
    middle: int
    slide: float
    averaged: float
    choices: tuple[tuple[int, int], ...]
    quadrants: int = 1
    max_inflation: float = 4.0

    @property
    def step(self) -> float:
        """The side of a small block in degrees."""
        return 360 / (self.turn * self.factor)

    @property
    def margin(self) -> float:
        """How far beyond a cap, in degrees, the blocks that meet it can reach."""
        return math.sqrt(2) * self.step * max(self.factor, self.inner + 1)

    def blocks(self, region: Region, cap: float) -> Lattice:
        """The small blocks of the large ones that the caps around a region can meet.

        They are counted from the equator and from Greenwich, so every window has the same ones.
        """
        large = 360 / self.turn
        area = region.padded(max(cap, self.step * (self.inner + 1)), overlap=True)
        south, west = (math.floor(x / large) for x in (area.south, area.west))
        rows = self.factor * (math.floor(area.north / large) + 1 - south)
        columns = self.factor * (math.floor(area.east / large) + 1 - west)
        require_memory(
            f"{rows:,} by {columns:,} blocks",
            250 * rows * columns,
            "compute in tiles, or choose larger blocks",
        )
        latitude, longitude = (large * x + self.step / 2 for x in (south, west))
        return Lattice(latitude, longitude, self.step, self.step, rows, columns)

    def integral(
        self, kernel: Kernel, means: Grid, points: Survey, places: Places, *, slope: bool
    ) -> FloatArray:
        """As `Integral`, by result and then place, from the `means` of `blocks` and the points."""
        where = np.radians(points.latitude), np.radians(points.longitude)
        sums = _core.integrate_zones(
            _tabulated(kernel, slope),
            self,
            (means.lattice, floats(means.values).ravel()),
            (*where, floats(points.anomaly), floats(points.sigma)),
            (np.radians(places.latitude), np.radians(places.longitude)),
        )
        return sums.reshape(len(places), -1).T


def _tabulated(kernel: Kernel, slope: bool) -> tuple[bool, list[float], float, float, float]:
    """See `zones::Kernel` in the core."""
    cap, rim = math.radians(kernel.cap), math.sin(math.radians(kernel.cap) / 2)
    # Every two terms of the modification that count make one wave between the centre and the rim.
    terms = int((np.cumsum(np.abs(kernel._modification[:0:-1])) * rim > 0.01).sum())
    s = np.maximum(np.linspace(0, rim, 2048 + 128 * terms), 1e-12)
    table = s**3 * kernel._slope(s * s) if slope else s * kernel._value(s * s)
    longest = cap / max(2 * terms, 4)
    # A modification can dwarf Stokes's function. The rim's errors add up as the side to the 1.5.
    gain = min(float(np.abs(table / table[0]).max()), 1000)
    return slope, table.tolist(), rim, longest, longest / gain ** (2 / 3)


def points_in(prepared: Prepared, blocks: Lattice) -> Survey:
    """The residual anomalies in some blocks, each with a sigma above zero."""
    points = prepared.points.within(blocks.region.padded(blocks.latitude_step))
    sigma = np.nan_to_num(points.sigma, nan=math.sqrt(prepared.plan.noise))
    return replace(points, sigma=np.maximum(sigma, 1e-3))


def block_values(
    prepared: Prepared,
    blocks: Lattice,
    points: Survey,
    rules: Rules,
    background: FloatArray | float = 0.0,
) -> Grid:
    """The mean anomaly of each block: that of its points, or else that of the working grid.

    The working grid is zero away from the data. `background` is what the `points` have beyond the
    residuals, as means of the blocks.
    """
    layer = np.where(prepared.covered, prepared.grid.values, 0)
    means = _area_means(Grid(prepared.grid.lattice, {"residual": layer}), blocks) + background
    # The nodes of a grid stand for their cells. As points they would fall unevenly into blocks.
    if points.lattice is None and len(points):
        columns = points.latitude, points.longitude, points.anomaly, points.sigma
        observed = lattice_means(blocks, *columns, replace(rules, reach=0)).mean
        means = np.where(np.isnan(observed), means, observed)
    return Grid(blocks, {"mean": means})


def _area_means(grid: Grid, blocks: Lattice) -> FloatArray:
    """The mean over each block of a grid's cells, with zeros beyond them."""
    grid = grid.within(blocks.region.padded(blocks.latitude_step, overlap=True))
    cells, means = grid.lattice, grid.values
    if not means.size:
        return np.zeros(blocks.shape)
    middle = (blocks.region.west + blocks.region.east) / 2
    west = blocks.west + float(cells.region.unwrap(np.array(middle))) - middle
    for start, step, count in (
        (blocks.south - cells.south, cells.latitude_step, blocks.rows),
        (west - cells.west, cells.longitude_step, blocks.columns),
    ):
        width = blocks.latitude_step / step
        edges = np.clip(start / step + 0.5 + width * (np.arange(count + 1) - 0.5), 0, len(means))
        cell = np.minimum(edges.astype(np.intp), len(means) - 1)
        before = np.cumsum(means, axis=0)[cell] - (cell + 1 - edges)[:, None] * means[cell]
        means = np.diff(before, axis=0).T / width
    return means
