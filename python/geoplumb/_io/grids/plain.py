"""Grids that are a header and then numbers as text: GRAVSOFT, ESRI ASCII and ICGEM .gdf."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np
import polars as pl

from ..._geodesy.arrays import FloatArray
from ..._geodesy.errors import InputError, OutputError
from ..._geodesy.grid import Grid
from ..._geodesy.lattice import Lattice
from ..files import File
from ..models import tide_system
from ..text import head_text, open_text, read_header, read_numbers, to_number
from .lattices import grid_of_table
from .raster import (
    COMMON_NO_DATA,
    MAX_SIDE,
    UNNAMED,
    Layers,
    Raster,
    flipped,
    lattice_between,
    raster_of_grid,
    rounding_of,
    with_holes,
)

_GRAVSOFT_UNKNOWN = 9999
_ESRI_KEY = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|dx|dy|nodata_value)\s+(\S+)\s*$", re.I
)


def require_room(file: File, rows: float, columns: float) -> tuple[int, int]:
    """The shape that a header claims, if it is one and the file is long enough for it."""
    if not all(1 <= side <= MAX_SIDE and side == int(side) for side in (rows, columns)):
        raise file.error(f"its header gives {rows:g} rows and {columns:g} columns")
    if file.size is not None and file.size < 2 * rows * columns:
        raise file.error(
            f"its header gives {rows:,.0f} by {columns:,.0f} nodes, which {file.size:,} bytes "
            "cannot hold; the file is cut off, or the header is wrong"
        )
    return int(rows), int(columns)


def text_reader(
    file: File, shape: tuple[int, int], first_line: int, holes: Callable[[FloatArray], FloatArray]
) -> Callable[[slice, slice], Layers]:
    """Reads a window of values that run in rows from the north, from `first_line` on."""

    def read(rows: slice, columns: slice) -> Layers:
        ((_, values),) = _sheets(file, shape, first_line, 0, rows, columns)
        return {UNNAMED: holes(values)}

    return read


def _sheets(
    file: File, shape: tuple[int, int], first_line: int, lead: int, rows: slice, columns: slice
) -> list[tuple[FloatArray, FloatArray]]:
    """The `lead` numbers before each grid of a file, and the window of its values.

    Only grids with such a header may follow one another. All numbers are read, so that a file
    that is cut off is found out, but only the window is kept.
    """
    height, width = shape
    wanted = flipped(rows, height)
    sheets: list[tuple[FloatArray, list[FloatArray]]] = []
    pending, row, total = np.empty(0), height, 0
    with open_text(file) as stream:
        for _ in range(first_line - 1):
            stream.readline()
        for numbers in read_numbers(file, stream, first_line):
            pending, total = np.concatenate([pending, numbers]), total + len(numbers)
            while len(pending) >= (width if row < height else lead + 1):
                if row == height:
                    if sheets and not lead:
                        raise file.error(f"it has more than {height:,} by {width:,} values")
                    sheets.append((pending[:lead].copy(), []))
                    pending, row = pending[lead:], 0
                count = min(len(pending) // width, height - row)
                block = pending[: count * width].reshape(count, width)
                window = block[max(wanted.start - row, 0) : max(wanted.stop - row, 0), columns]
                sheets[-1][1].append(window.copy())
                pending, row = pending[count * width :], row + count
    if row < height or len(pending) or not sheets:
        raise file.error(
            f"its header gives {height:,} by {width:,} nodes, but {max(total - lead, 0):,} numbers "
            "follow; the file is cut off, or the header is wrong"
        )
    return [(header, np.vstack(parts)[::-1]) for header, parts in sheets]


def write_rows(stream: IO[bytes], values: FloatArray, no_data: float, decimals: int) -> None:
    """Write values in rows from the north, a row to a line, with `no_data` for holes."""
    rows = np.nan_to_num(values[::-1], nan=no_data)
    for part in np.array_split(rows, min(rows.size // 1_000_000 + 1, len(rows))):
        pl.DataFrame(part, orient="row").write_csv(
            stream, include_header=False, separator=" ", float_precision=decimals
        )


def _gravsoft_header(file: File) -> list[float]:
    words = head_text(file).split(None, 6)[:6]
    return [to_number(word) for word in words] + [math.nan] * (6 - len(words))


def _gravsoft_lattice(header: list[float]) -> Lattice | None:
    """The nodes of south, north, west, east and two steps, all of which may be rounded."""
    axes: list[tuple[float, float, int]] = []
    for first, last, step in ((*header[0:2], header[4]), (*header[2:4], header[5])):
        if not (abs(first) <= 720 and abs(last) <= 720 and 1e-7 < step <= 180):
            return None
        last += 360 * (last < first and bool(axes))
        # A step of 0.0083 over many degrees is 30″, and miscounts the nodes as it stands.
        seconds = round(step * 3600) / 3600
        steps = [seconds] * (seconds > 0 and abs(seconds - step) <= rounding_of(step)) + [step]
        counts = [(last - first) / one for one in steps]
        count = min(counts, key=lambda count: round(abs(count - round(count)), 2))
        if count < 0 or abs(count - round(count)) > 0.1 + count * rounding_of(step) / step:
            return None
        axes.append((first, last, round(count) + 1))
    if max(map(abs, header[:2])) > 90.01:
        return None
    return lattice_between(axes[0], axes[1], (header[4], header[5]))


def is_gravsoft(file: File) -> bool:
    """Whether a file is a GRAVSOFT grid, and not a list of points."""
    if file.suffix == ".gri":
        return True
    lattice = _gravsoft_lattice(_gravsoft_header(file))
    if lattice is None or min(lattice.shape) < 2:
        return False
    lines = [line.split() for line in head_text(file).split("\n", 200)[:-1][:200] if line.strip()]
    if len(lines) > 0 and (widths := [len(line) for line in lines]).count(widths[0]) < 0.9 * len(
        lines
    ):
        return True
    try:
        _sheets(file, lattice.shape, 1, 6, slice(0, 1), slice(0, 1))
    except InputError:
        return False
    return True


def open_gravsoft(file: File) -> Raster:
    """A GRAVSOFT grid. Further grids on the same nodes are `value_2` and so on."""
    header = _gravsoft_header(file)
    lattice = _gravsoft_lattice(header)
    if lattice is None:
        raise file.error(
            "a GRAVSOFT grid begins with south, north, west, east and two steps that fit them, in "
            f"degrees, but this begins with {' '.join(head_text(file)[:120].split()[:6])!r}"
        )
    shape = require_room(file, *lattice.shape)

    def read(rows: slice, columns: slice) -> Layers:
        layers = {}
        for number, (own, values) in enumerate(_sheets(file, shape, 1, 6, rows, columns), start=1):
            if not np.allclose(own, header, rtol=0, atol=1e-4):
                raise file.error(f"its grid number {number} is on other nodes; split the file")
            values = with_holes(values, -9999.0, -99999.0)
            values[values >= _GRAVSOFT_UNKNOWN] = np.nan
            layers[UNNAMED if number == 1 else f"{UNNAMED}_{number}"] = values
        return layers

    return Raster(file.label, lattice, read)


def write_gravsoft(grid: Grid, path: Path) -> None:
    """Write the first layer as a GRAVSOFT grid, or `xi` and `eta` as two in a row."""
    at, box = grid.lattice, grid.lattice.region
    limits = (box.south, box.north, box.west, box.east)
    header = [
        *(f"{x:.10f}" for x in limits),
        f"{at.latitude_step:.14f}",
        f"{at.longitude_step:.14f}",
    ]
    both = grid.name == "xi" and "eta" in grid.layers
    with path.open("wb") as stream:
        for name in ("xi", "eta") if both else (grid.name,):
            if (grid.layers[name] >= _GRAVSOFT_UNKNOWN).any():
                raise OutputError(f"GRAVSOFT takes {name} of 9999 and above for holes; write .tif")
            stream.write(f"{' '.join(header)}\n".encode())
            stream.flush()
            write_rows(stream, grid.layers[name], _GRAVSOFT_UNKNOWN, 5)


def is_esri(file: File) -> bool:
    """Whether a file is an ESRI ASCII grid."""
    return all(_ESRI_KEY.match(line) for line in head_text(file)[:400].strip().split("\n")[:2])


def open_esri(file: File, crs: Any) -> Raster:
    """An ESRI ASCII grid. Its projection, if any, is `crs` or in a .prj file beside it."""
    keys, first_line = {}, 1
    for line in head_text(file).split("\n", 30)[:30]:
        if pair := _ESRI_KEY.match(line):
            keys[pair[1].lower()] = to_number(pair[2])
        elif line.strip():
            break
        first_line += 1
    shape = require_room(file, keys.get("nrows", 0), keys.get("ncols", 0))
    steps = [keys.get(key, keys.get("cellsize", math.nan)) for key in ("dy", "dx")]
    south, west = (
        keys.get(f"{axis}llcenter", keys.get(f"{axis}llcorner", math.nan) + step / 2)
        for axis, step in zip("yx", steps, strict=True)
    )
    if not np.isfinite([south, west, *steps]).all() or min(steps) <= 0:
        raise file.error("its header lacks a sound xllcorner, yllcorner or cellsize")
    markers = (keys["nodata_value"],) if "nodata_value" in keys else COMMON_NO_DATA
    read = text_reader(file, shape, first_line, lambda values: with_holes(values, *markers))
    for suffix in (".prj", ".PRJ"):
        if crs is None and (beside := file.path.with_name(file.name.stem + suffix)).is_file():
            crs = head_text(File(beside)).strip()
    return Raster(file.label, Lattice(south, west, steps[0], steps[1], *shape), read, crs=crs)


def open_gdf(file: File) -> Raster:
    """A grid from the ICGEM calculation service."""
    with open_text(file) as stream:
        lines, first_line = read_header(file, stream)
        header = {words[0].lower(): words[1] for words in map(str.split, lines) if words[1:]}
        count = to_number(header.get("number_of_gridpoints", ""))
        if "grid_format" not in header or not count >= 1:
            raise file.error("its header is not an ICGEM grid's; a model belongs with --model")
        numbers = np.concatenate(list(read_numbers(file, stream, first_line)))
    width = 4 if "height" in header["grid_format"] else 3
    if len(numbers) != width * count:
        raise file.error(
            f"its header gives {count:,.0f} points, but {len(numbers) // width:,} follow; "
            "the file is cut off or damaged"
        )
    name, rows = header.get("functional", UNNAMED), numbers.reshape(-1, width)
    name = "free_air_anomaly" if name.startswith("gravity_anomaly") and "bg" not in name else name
    values = with_holes(rows[:, -1], to_number(header.get("gapvalue", "")))
    table = pl.DataFrame({"longitude": rows[:, 0], "latitude": rows[:, 1], name: values})
    grid = grid_of_table(table, name) if table.width == 3 else None
    if grid is None or grid.values.size != count:
        raise file.error("its points do not form a lattice")
    attributes = {
        "model": header.get("modelname"),
        "ellipsoid": header.get("refsysname"),
        "tide_system": tide_system(header.get("tide_system", "")),
    }
    grid = Grid(grid.lattice, grid.layers, {key: text for key, text in attributes.items() if text})
    return raster_of_grid(grid, file.label, {name: header.get("unit", "")})
