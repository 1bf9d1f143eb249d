"""Grids that are a short header and then the values: GTX, NGS .bin, BYN and SRTM .hgt."""

import math
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

from ..._geodesy.errors import OutputError
from ..._geodesy.grid import Grid
from ..._geodesy.lattice import Lattice
from ..files import File
from .raster import UNNAMED, Layers, Raster, flipped, lattice_from, with_holes

_GTX, _NGS, _BYN = ">4d2i", "4d3i", "4i4hd2h4x6h2dh"
_GTX_NO_DATA = -88.8888


def _unpack(file: File, layout: str, kind: str) -> tuple[Any, ...]:
    if len(file.head) < struct.calcsize(layout):
        raise file.error(f"the file is cut off within its {kind} header")
    return struct.unpack_from(layout, file.head)


def _raster(
    file: File,
    lattice: Lattice,
    offset: int,
    dtype: str,
    no_data: tuple[float, ...],
    *,
    name: str = UNNAMED,
    from_north: bool = False,
    divisor: float = 1,
    attributes: dict[str, str] | None = None,
) -> Raster:
    """The values after `offset`, mapped into memory so that only a window's pages are read."""
    content = b"" if file.plain else file.content()
    size = file.size or len(content)
    claimed = offset + lattice.rows * lattice.columns * np.dtype(dtype).itemsize
    if min(lattice.shape) < 1 or claimed != size:
        raise file.error(
            f"its header gives {lattice.rows:,} by {lattice.columns:,} nodes, which do not fit its "
            f"{size:,} bytes; the file is cut off, damaged or of another format"
        )

    def read(rows: slice, columns: slice) -> Layers:
        if file.plain:
            stored: Any = np.memmap(file.path, dtype, "r", offset, lattice.shape)
        else:
            stored = np.frombuffer(content, dtype, offset=offset).reshape(lattice.shape)
        part = stored[flipped(rows, lattice.rows)][::-1] if from_north else stored[rows]
        values = with_holes(part[:, columns], *no_data)
        return {name: values if divisor == 1 else values / divisor}

    return Raster(file.label, lattice, read, attributes=attributes or {})


def open_gtx(file: File) -> Raster:
    """NOAA's vertical datum grid."""
    return _raster(file, lattice_from(*_unpack(file, _GTX, "GTX")), 40, ">f4", (_GTX_NO_DATA,))


def write_gtx(grid: Grid, path: Path) -> None:
    """Write the first layer as GTX."""
    stored = grid.values.astype(">f4")
    # A geoid does reach this height, and must not get a hole there.
    stored[stored == _GTX_NO_DATA] = np.nextafter(np.float32(_GTX_NO_DATA), np.float32(0))
    stored[np.isnan(stored)] = _GTX_NO_DATA
    at = grid.lattice
    header = struct.pack(_GTX, at.south, at.west, at.latitude_step, at.longitude_step, *at.shape)
    path.write_bytes(header + stored.tobytes())


def open_ngs(file: File) -> Raster:
    """The US National Geodetic Survey's geoid grid, in either byte order."""
    for order in "<>":
        *geometry, kind = _unpack(file, order + _NGS, "NGS .bin")
        if kind == 1:
            return _raster(file, lattice_from(*geometry), 44, f"{order}f4", (-999.0, -9999.0))
    raise file.error("this is not an NGS .bin grid, or its header is damaged")


def write_ngs(grid: Grid, path: Path) -> None:
    """Write the first layer as NGS .bin."""
    if np.isnan(grid.values).any():
        raise OutputError("NGS .bin cannot mark the grid's holes; write .tif or .gtx")
    at = grid.lattice
    # Longitudes run from 0 to 360, but readers do not follow a grid beyond 360.
    west = at.west % 360
    west -= 360 * (west + (at.columns - 1) * at.longitude_step > 360 + 1e-9 and west >= 180)
    steps = (at.latitude_step, at.longitude_step)
    header = struct.pack(f"<{_NGS}", at.south, west, *steps, *at.shape, 1)
    path.write_bytes(header + grid.values.astype("<f4").tobytes())


def open_byn(file: File) -> Raster:
    """Natural Resources Canada's grid of integers, whose limits are in arcseconds."""
    for order in "<>":
        fields = _unpack(file, order + _BYN, "BYN")
        south, north, west, east, rise, run, _, kind, factor, size = fields[:10]
        *_, little_endian, scaled, _, _, tide = fields
        if size in (2, 4) and rise > 0 and run > 0 and 0 < factor < math.inf:
            break
    else:
        raise file.error("this is not a BYN grid, or its header is damaged")
    unit = 3_600_000 if scaled == 1 else 3600
    shape = ((north - south) // rise + 1, (east - west) // run + 1)
    systems = {0: "tide_free", 1: "mean_tide", 2: "zero_tide"}
    return _raster(
        file,
        lattice_from(south / unit, west / unit, rise / unit, run / unit, *shape),
        80,
        f"{'<' if little_endian else '>'}i{size}",
        (32767,) if size == 2 else (9999 * factor,),
        from_north=True,
        divisor=factor,
        attributes={"tide_system": systems[tide]} if kind == 1 and tide in systems else None,
    )


def open_hgt(file: File) -> Raster:
    """An SRTM tile: one degree square, named for its south-west node."""
    corner = re.search(r"([NS])(\d\d)([EW])(\d\d\d)", file.name.name.upper())
    if corner is None:
        raise file.error("an SRTM tile's place is in its name, which must be like N43E006.hgt")
    south = int(corner[2]) * (1 if corner[1] == "N" else -1)
    west = int(corner[4]) * (1 if corner[3] == "E" else -1)
    size = file.size or len(file.content())
    shapes = {2 * r * c: (r, c) for r, c in ((1201, 1201), (3601, 3601), (3601, 1801))}
    if size not in shapes:
        raise file.error(f"{size:,} bytes are not a 1″ or 3″ SRTM tile; the file may be cut off")
    rows, columns = shapes[size]
    lattice = Lattice(south, west, 1 / (rows - 1), 1 / (columns - 1), rows, columns)
    return _raster(file, lattice, 0, ">i2", (-32768,), name="height", from_north=True)
