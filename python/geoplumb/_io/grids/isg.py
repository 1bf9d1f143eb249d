"""The format of the International Service for the Geoid: 1.0, 1.01 and 2.0 in, 2.0 out."""

import datetime
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..._geodesy.grid import Grid
from ..._geodesy.lattice import Lattice
from ..files import File
from ..models import tide_system
from ..tables.values import parse_angles
from ..text import head_text, open_text, read_header, read_numbers, to_number
from .lattices import grid_of_table
from .layers import SURFACES, described
from .plain import require_room, text_reader, write_rows
from .raster import UNNAMED, Layers, Raster, lattice_between, raster_of_grid, with_holes

_NO_DATA = -9999.0
_LONGEST_COMMENT = 900
"""GDAL gives up on a file whose header begins much later."""


def _pairs(lines: list[str]) -> dict[str, str]:
    matches = (re.match(r"([^:=]+)[:=](.*)", line) for line in lines)
    pairs = {" ".join(pair[1].lower().split()): pair[2].strip() for pair in matches if pair}
    return {key: text for key, text in pairs.items() if text.strip("-")}


def is_isg(file: File) -> bool:
    """Whether a file that has a header up to `end_of_head` is in this format."""
    return file.suffix == ".isg" or bool(re.search(r"(?im)^\s*nrows\s*=", head_text(file)))


def open_isg(file: File) -> Raster:
    """An ISG grid, whole or sparse, geodetic or projected."""
    with open_text(file) as stream:
        lines, first_line = read_header(file, stream)
    header = _pairs(lines)
    count = require_room(file, *(to_number(header.get(key, "0")) for key in ("nrows", "ncols")))
    no_data = to_number(header.get("nodata", str(_NO_DATA)))
    if math.isnan(no_data) and "nan" not in header["nodata"].lower():
        raise file.error(f"its nodata, {header['nodata'][:40]!r}, is not a number")
    kind = re.sub("[^a-z]", "", header.get("data type", "").lower())
    name = next((layer for layer, surface in SURFACES.items() if surface == kind), UNNAMED)
    units = {name: header.get("data units", header.get("units", ""))}
    projected = header.get("coord type", "").lower() == "projected"
    order = header.get("data ordering", "").lower().replace(" ", "")
    if header.get("data format", "").lower() == "sparse":
        if projected or count[1] != 3:
            raise file.error("of sparse ISG files, only latitude, longitude and value are read")
        grid = _sparse(file, first_line, count[0], name, no_data, order.startswith("lon"))
        return raster_of_grid(
            Grid(grid.lattice, grid.layers, _attributes(file, header)), file.label, units
        )
    if order not in ("", "n-to-s,w-to-e"):
        raise file.error(f"its data ordering is {header['data ordering']!r}, not N-to-S, W-to-E")
    if projected and "epsg code" not in header:
        raise file.error("it is projected, and has no EPSG code")
    axes = ("north", "east") if projected else ("lat", "lon")
    (y, y_step), (x, x_step) = (
        _axis(file, header, *pair) for pair in zip(axes, count, strict=True)
    )
    if projected:
        lattice = Lattice(y[0], x[0], y_step, x_step, *count)
    else:
        lattice = lattice_between(y, x, (y_step, x_step))
    values = text_reader(file, count, first_line, lambda values: with_holes(values, no_data))

    def read(rows: slice, columns: slice) -> Layers:
        return {name: values(rows, columns)[UNNAMED]}

    crs = f"EPSG:{header['epsg code']}" if projected else None
    return Raster(file.label, lattice, read, units, _attributes(file, header), crs)


def _attributes(file: File, header: dict[str, str]) -> dict[str, Any]:
    attributes = {
        "model": header.get("model name"),
        "ellipsoid": header.get("ref ellipsoid", header.get("reference")),
        "tide_system": header.get("tide system") and tide_system(header["tide system"]),
    }
    ours = re.findall(r"(?m)^(geoplumb_version|settings): (.*)$", head_text(file))
    return {key: text for key, text in attributes.items() if text} | dict(ours)


def _axis(
    file: File, header: dict[str, str], axis: str, count: int
) -> tuple[tuple[float, float, int], float]:
    """The first node, last node and count of an axis, and its step."""

    def number(key: str) -> float:
        text = header.get(key, "")
        value = to_number(text)
        if not math.isfinite(value):
            value = parse_angles(pl.Series([text]), "longitude", 1, False).item()
        if value is None or not abs(value) < 1e9:
            raise file.error(f"its header lacks a sound {key!r}")
        return value

    low, high, stated = (number(key) for key in (f"{axis} min", f"{axis} max", f"delta {axis}"))
    high += 360 * (axis == "lon" and high < low)
    # The limits are cell edges in 1.0 and nodes in 2.0, but files differ: the count decides,
    # unless the step is rounded so coarsely that both fit.
    decimals = len(header[f"delta {axis}"].partition(".")[2])
    rounding = min(0.51 * 10.0**-decimals, 0.02 * stated) if "." in header[f"delta {axis}"] else 0
    rounding = rounding / 3600 if '"' in header[f"delta {axis}"] else rounding
    misfits = {steps: abs(high - low - steps * stated) for steps in (count, count - 1)}
    fitting = [n for n, misfit in misfits.items() if misfit <= n * rounding + 0.1 * stated]
    if not fitting or stated <= 0:
        raise file.error(f"its {axis} limits and step do not give {count:,} nodes")
    newer = to_number(header.get("isg format", "1")) >= 2
    exact = [steps for steps in fitting if misfits[steps] < 1e-3 * stated]
    steps = exact[0] if exact else fitting[-1] if newer else fitting[0]
    step = (high - low) / steps if steps else stated
    inset = step / 2 if steps == count else 0
    return (round(low + inset, 12), round(high - inset, 12), count), step


def _sparse(
    file: File, first_line: int, count: int, name: str, no_data: float, longitude_first: bool
) -> Grid:
    with open_text(file) as stream:
        read_header(file, stream)
        numbers = np.concatenate(list(read_numbers(file, stream, first_line)))
    if len(numbers) != 3 * count:
        raise file.error(
            f"its header gives {count:,} points, but {len(numbers) // 3:,} follow; "
            "the file is cut off or damaged"
        )
    first, second, values = numbers.reshape(-1, 3).T
    names = ("longitude", "latitude") if longitude_first else ("latitude", "longitude")
    table = pl.DataFrame({names[0]: first, names[1]: second, name: with_holes(values, no_data)})
    if (grid := grid_of_table(table, name)) is None:
        raise file.error("its points do not form a lattice")
    return grid


def write_isg(grid: Grid, path: Path) -> None:
    """Write the first layer as ISG 2.0."""
    attributes = {key: " ".join(str(text).split()) for key, text in described(grid).items()}
    at, box, today = grid.lattice, grid.lattice.region, datetime.date.today()
    tide = tide_system(attributes.get("tide_system", ""))
    texts = {
        "model name": attributes.get("model", "")[:100],
        "model year": str(today.year),
        "model type": "",
        "data type": attributes.get("surface", "").replace("quasi", "quasi-"),
        "data units": "meters",
        "data format": "grid",
        "data ordering": "N-to-S, W-to-E",
        "ref ellipsoid": attributes.get("ellipsoid", "")[:100].upper(),
        "ref frame": "",
        "height datum": "",
        "tide system": "" if tide == "unknown" else tide.replace("_", "-"),
        "coord type": "geodetic",
        "coord units": "deg",
        "map projection": "",
        "EPSG code": "",
    }
    numbers = {
        "lat min": f"{box.south:.12f}",
        "lat max": f"{box.north:.12f}",
        "lon min": f"{box.west:.12f}",
        "lon max": f"{box.east:.12f}",
        "delta lat": f"{at.latitude_step:.15f}",
        "delta lon": f"{at.longitude_step:.15f}",
        "nrows": str(at.rows),
        "ncols": str(at.columns),
        "nodata": f"{_NO_DATA:.4f}",
        "creation date": f"{today:%d/%m/%Y}",
        "ISG format": "2.0",
    }
    comments = [
        f"{key}: {attributes[key]}" for key in ("geoplumb_version", "settings") if key in attributes
    ]
    lines = [
        *(line for line in comments if len(line) <= _LONGEST_COMMENT and "_of_head" not in line),
        "begin_of_head ".ljust(62, "="),
        *(
            f"{key:<15}: {text.replace('_of_head', ' of head') or '---'}"
            for key, text in texts.items()
        ),
        *(f"{key:<15}= {text:>11}" for key, text in numbers.items()),
        "end_of_head ".ljust(62, "="),
    ]
    with path.open("wb") as stream:
        stream.write("".join(f"{line}\n" for line in lines).encode())
        stream.flush()
        write_rows(stream, grid.values, _NO_DATA, 5)
