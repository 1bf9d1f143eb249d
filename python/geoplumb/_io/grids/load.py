"""From any source to a grid with our names and our units."""

from __future__ import annotations

import json
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import polars as pl

from ..._geodesy.errors import InputError
from ..._geodesy.grid import Grid
from ..._geodesy.region import RegionLike, as_region
from ..files import Columns, File, Reading, opened
from ..quantities import QUANTITIES, is_identifier, meanings
from ..tables.columns import Request
from ..tables.load import EVERYTHING, POSITION, checked_table
from ..text import head_text
from . import binary, datasets, geotiff, isg, plain
from .lattices import grid_of_table
from .layers import identified
from .mosaic import joined
from .raster import Raster, raster_of_grid, read_window

if TYPE_CHECKING:
    import xarray as xr

GridSource: TypeAlias = Any
"""A path, a list of tiles, an xarray object, a `Grid`, or a table that forms a lattice."""

_BINARY = {
    ".gtx": binary.open_gtx,
    ".bin": binary.open_ngs,
    ".byn": binary.open_byn,
    ".err": binary.open_byn,
    ".hgt": binary.open_hgt,
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx")


def load_grid(
    source: GridSource,
    what: str,
    *,
    region: RegionLike | None = None,
    layer: str | Sequence[str] | None = None,
) -> Grid:
    """The grid in `source`, or the part that encloses `region`, which may have no nodes.

    `layer` names the quantity wanted, or several in order of preference. It comes first in the
    result. A grid that does not name its quantity is taken to hold the first of them.
    """
    return _load(source, None, what, region, layer)


def load_table_or_grid(
    source: GridSource,
    what: str,
    *,
    required: Collection[str] = (),
    optional: Collection[str] = (),
    nullable: Collection[str] = (),
    sigma_of: str | None = None,
    region: RegionLike | None = None,
    layer: str | Sequence[str] | None = None,
) -> pl.DataFrame | Grid:
    """A grid as `load_grid` gives it, or a table as `load_table` does, lattice or not."""
    request = Request(tuple(required), tuple(optional), tuple(nullable), sigma_of)
    return _load_either(*opened(source), what, request, region, layer)


def read_grid(
    source: GridSource,
    *,
    region: RegionLike | None = None,
    layer: str | None = None,
    columns: Columns | None = None,
    west_positive: bool = False,
    crs: str | int | None = None,
    skip_bad_rows: bool = False,
) -> xr.Dataset:
    """Read a grid, or a window of it.

    Args:
        source: GeoTIFF, netCDF, GRAVSOFT, ISG, GTX, NGS .bin, BYN, ICGEM .gdf, ESRI ASCII or
            SRTM .hgt, also compressed; a table whose points form a lattice; an xarray object; or
            a list of these, as tiles. A projected grid is interpolated to degrees.
        region: West, east, south and north. Only the nodes that enclose it are read.
        layer: The layer to put first, or a name for one that the file leaves unnamed.
        columns: As in `read_table`. For a grid file it names the layers, or states their units.
        west_positive: As in `read_table`, for a lattice in a table.
        crs: The projection of a grid that does not state its own.
        skip_bad_rows: As in `read_table`, for a lattice in a table.

    Returns:
        Values at nodes on ascending `latitude` and `longitude`, with NaN for holes. Lengths are
        in metres and gravity in mGal where the file states a unit. An unnamed layer is `value`.

    Raises:
        InputError: The file is damaged, cut off or ambiguous, or misses the region.
    """
    reading = Reading(columns, west_positive, crs, skip_bad_rows)
    return datasets.to_dataset(require_nodes(_load(source, reading, "the grid", region, layer)))


def read_gravity(
    source: GridSource,
    *,
    columns: Columns | None = None,
    west_positive: bool = False,
    crs: str | int | None = None,
    skip_bad_rows: bool = False,
) -> pl.DataFrame | xr.Dataset:
    """Read gravity data: points, or a grid of free-air anomalies.

    Args:
        source: A table with `latitude`, `longitude`, and either `free_air_anomaly` or `gravity`
            with `height`; or any grid that `read_grid` takes.
        columns: As in `read_table`.
        west_positive: As in `read_table`.
        crs: As in `read_table`.
        skip_bad_rows: As in `read_table`.

    Returns:
        A DataFrame for a table and a Dataset for a grid, in degrees, metres and mGal.
    """
    what, observed = "the gravity data", ("free_air_anomaly", "gravity", "height")
    file, reading = opened(source, Reading(columns, west_positive, crs, skip_bad_rows))
    optional = ("name", *observed, *(f"sigma_{name}" for name in observed))
    request = Request(POSITION, optional, optional)
    data = _load_either(file, reading, what, request, None, "free_air_anomaly")
    if isinstance(data, Grid):
        return datasets.to_dataset(data)
    if "free_air_anomaly" not in data.columns and not {"gravity", "height"} <= set(data.columns):
        raise InputError(
            f"{getattr(file, 'label', what)}: gravity data needs free_air_anomaly, or gravity with "
            f"height, but the columns are {', '.join(data.columns)}; --columns names odd ones"
        )
    return data


def require_nodes(grid: Grid) -> Grid:
    """`grid`, which must not be an empty window."""
    if not grid.values.size:
        raise InputError("the grid has no node in the region, which is west/east/south/north")
    return grid


def _wanted(layer: str | Sequence[str] | None) -> tuple[str, ...]:
    return (layer,) if isinstance(layer, str) else tuple(layer or ())


def _load_either(
    source: Any,
    reading: Reading,
    what: str,
    request: Request,
    region: RegionLike | None,
    layer: str | Sequence[str] | None,
) -> pl.DataFrame | Grid:
    with ExitStack() as stack:
        is_grid = isinstance(source, list | tuple) or _open(source, reading, what, stack)
    if is_grid:
        return _load(source, reading, what, region, layer)
    return checked_table(source, reading, what, request)[0]


def _load(
    source: GridSource,
    reading: Reading | None,
    what: str,
    region: RegionLike | None,
    layer: str | Sequence[str] | None,
) -> Grid:
    box, wanted = None if region is None else as_region(region), _wanted(layer)
    if isinstance(source, Grid) and (not wanted or source.name == wanted[0]):
        return source if box is None else source.window(box)
    sources = source if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError(f"{what} is an empty list of tiles")
    with ExitStack() as stack:
        tiles = []
        for tile, own in (opened(one, reading) for one in sources):
            if raster := _open(tile, own, what, stack):
                tiles.append(identified(raster, wanted, own.columns))
            else:
                tiles.append(identified(_open_lattice(tile, own, what, wanted), wanted, None))
        return read_window(joined(tiles), box)


def _open(source: Any, reading: Reading, what: str, stack: ExitStack) -> Raster | None:
    """The grid in `source`, by its content where that tells; None if it is a table."""
    if isinstance(source, Grid):
        return raster_of_grid(source, what)
    if hasattr(source, "coords") and hasattr(source, "dims"):
        return datasets.raster_of_dataset(source, what, reading.crs)
    if not isinstance(source, File):
        return None
    if source.head.startswith(geotiff.MAGIC):
        return geotiff.open_geotiff(source, reading.crs, stack)
    if source.head.startswith(datasets.MAGIC):
        return datasets.open_netcdf(source, reading.crs, stack)
    if source.suffix in _BINARY:
        return _BINARY[source.suffix](source)
    if source.suffix in (".tif", ".tiff", ".nc"):
        raise source.error(f"it is damaged, or is not the {source.suffix} file that its name says")
    if source.suffix in _TABLE_SUFFIXES:
        return None
    if source.suffix in (".isg", ".gdf") or "\nend_of_head" in head_text(source):
        return isg.open_isg(source) if isg.is_isg(source) else plain.open_gdf(source)
    if plain.is_esri(source):
        return plain.open_esri(source, reading.crs)
    return plain.open_gravsoft(source) if plain.is_gravsoft(source) else None


def _open_lattice(source: Any, reading: Reading, what: str, wanted: tuple[str, ...]) -> Raster:
    """The grid of a table's columns of numbers."""
    known = tuple(name for name in EVERYTHING if name not in POSITION and name != "gravity")
    request = Request(POSITION, wanted, (*wanted, *known), next(iter(wanted), None), known)
    table, recorded = checked_table(source, reading, what, request)
    label = source.label if isinstance(source, File) else what
    names = [
        name
        for name, dtype in table.schema.items()
        if dtype.is_numeric() and name not in POSITION and not _is_label(name)
    ]
    if not names:
        raise InputError(f"{label}: there is no column of values beside latitude and longitude")
    first = next((name for name in wanted if name in names), names[0])
    grid = grid_of_table(table, first, names)
    if grid is None:
        raise InputError(
            f"{label}: a grid is needed, but its {table.height:,} points do not form a lattice: "
            "they must lie on even steps of latitude and longitude, once each, on most nodes"
        )
    attributes = dict(recorded.get("attributes", {}))
    if recorded.get("settings"):
        attributes["settings"] = json.dumps(recorded["settings"])
    return raster_of_grid(replace(grid, attributes=attributes), label)


def _is_label(header: str) -> bool:
    plane = any(meaning.name in ("easting", "northing") for meaning in meanings(header))
    return header not in QUANTITIES and (is_identifier(header) or (plane and len(header) > 1))
