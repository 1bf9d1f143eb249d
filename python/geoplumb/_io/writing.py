"""Writing tables and grids in the format that a file's extension names."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from .._geodesy.errors import OutputError
from .._geodesy.results import recorded_settings
from .datasets import to_dataset
from .files import PathLike, replacing
from .grids import load_grid
from .lattices import table_of_grid

TABLE_EXTENSIONS = (".csv", ".parquet")
GRID_EXTENSIONS = (".tif", ".tiff", ".nc", *TABLE_EXTENSIONS)


def check_output(path: PathLike, extensions: Collection[str]) -> str:
    """The extension of `path`, which must be one of `extensions`, in a folder that exists."""
    target = Path(path)
    if target.suffix.lower() not in extensions:
        raise OutputError(
            f"cannot write {target}: its extension must be one of {', '.join(extensions)}"
        )
    if not target.parent.is_dir():
        raise OutputError(f"cannot write {target}: there is no folder {target.parent}")
    return target.suffix.lower()


def csv_text(table: pl.DataFrame, header: bool = True) -> str:
    """`table` as CSV."""
    return table.write_csv(include_header=header)


def write_table(table: pl.DataFrame, path: PathLike) -> None:
    """Write a table."""
    extension = check_output(path, TABLE_EXTENSIONS)
    with replacing(path) as draft:
        if extension == ".csv":
            table.write_csv(draft)
        else:
            table.write_parquet(draft, metadata={"geoplumb": json.dumps(recorded_settings(table))})


def write_grid(grid: Any, path: PathLike) -> None:
    """Write a grid."""
    extension = check_output(path, GRID_EXTENSIONS)
    grid = load_grid(grid, "the grid")
    if extension in TABLE_EXTENSIONS:
        return write_table(table_of_grid(grid), path)
    with replacing(path) as draft:
        if extension == ".nc":
            to_dataset(grid).to_netcdf(draft)
            return
        import rasterio

        at = grid.lattice
        transform = rasterio.Affine(
            at.longitude_step,
            0,
            at.west - at.longitude_step / 2,
            0,
            -at.latitude_step,
            at.region.north + at.latitude_step / 2,
        )
        with rasterio.open(
            draft, "w", "GTiff", at.columns, at.rows, 1, "EPSG:4326", transform, "float32", -32768
        ) as raster:
            raster.update_tags(AREA_OR_POINT="Point", TYPE="VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL")
            raster.set_band_description(1, "geoid_undulation")
            raster.write(np.nan_to_num(grid.values[::-1], nan=-32768).astype("f4"), 1)
