"""Writing tables and grids in the format that a file's extension names."""

import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from .._core import __version__
from .._geodesy.errors import OutputError
from .._geodesy.results import recorded_settings
from .files import PathLike
from .grids import binary, datasets, geotiff, isg, plain
from .grids.lattices import table_of_grid
from .grids.layers import described, unit_of_layer
from .grids.load import GridSource, load_grid, require_nodes
from .output import check_output, replacing, same_file
from .tables.cells import PARQUET_FORMAT, PARQUET_KEY
from .tables.load import TableSource, load_table

_GRID_WRITERS = {
    ".tif": geotiff.write_geotiff,
    ".tiff": geotiff.write_geotiff,
    ".nc": datasets.write_netcdf,
    ".gtx": binary.write_gtx,
    ".isg": isg.write_isg,
    ".gri": plain.write_gravsoft,
    ".bin": binary.write_ngs,
}
TABLE_EXTENSIONS = (".csv", ".tsv", ".parquet", ".xlsx")
GRID_EXTENSIONS = (*_GRID_WRITERS, *TABLE_EXTENSIONS)

_SHEET_ROWS = 1_048_575
_FORMULA = r"^'*[-+=@\t\r]"
_SIGNED_NUMBER = r"^[-+]\d+\.?\d*$"


def write_table(table: TableSource, path: PathLike) -> None:
    """Write a table, whole or not at all.

    Args:
        table: A polars or pandas frame, or a dict of arrays.
        path: Its extension is .csv, .tsv, .parquet or .xlsx. Parquet keeps the settings of a
            result. In CSV and TSV, text that a spreadsheet would run as a formula gets an
            apostrophe before it, which `read_table` takes off again.

    Raises:
        OutputError: The file cannot be written. An earlier one of that name is intact.
    """
    extension = check_output(path, TABLE_EXTENSIONS)
    _refuse_input(table, path)
    if not isinstance(table, pl.DataFrame):
        table = load_table(table, "the table")
    with replacing(path) as draft:
        _write_rows(table, draft, extension, {"settings": recorded_settings(table)})


def write_grid(grid: GridSource, path: PathLike, *, layer: str | None = None) -> None:
    """Write a grid, whole or not at all.

    Args:
        grid: A result, or anything else that `read_grid` takes.
        path: Its extension is .tif (Geodetic TIFF), .nc (CF netCDF) or one of `write_table`'s,
            which hold every layer; or .gtx, .isg (ISG 2.0), .gri (GRAVSOFT) or .bin (NGS), which
            hold the first. PROJ applies the first layer of a .tif or .gtx.
        layer: The layer to put first.

    Raises:
        OutputError: The file cannot be written, or its format cannot hold this grid. An earlier
            file of that name is intact.
    """
    extension = check_output(path, GRID_EXTENSIONS)
    _refuse_input(grid, path)
    nodes = require_nodes(load_grid(grid, "the grid", layer=layer))
    with replacing(path) as draft:
        if extension in TABLE_EXTENSIONS:
            attributes = described(nodes)
            used = attributes.pop("settings", "{}")
            recorded = {"settings": _from_json(used), "attributes": attributes}
            _write_rows(table_of_grid(nodes), draft, extension, recorded)
        elif extension in (".gtx", ".isg") and unit_of_layer(nodes.name) not in ("m", None):
            raise OutputError(f"{extension} holds heights in metres, not {nodes.name}; write .tif")
        else:
            _GRID_WRITERS[extension](nodes, draft)


def _from_json(text: Any) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError):
        return {}


def _refuse_input(source: Any, path: PathLike) -> None:
    for one in source if isinstance(source, list | tuple) else [source]:
        if isinstance(one, str | os.PathLike) and same_file(one, path):
            raise OutputError(f"cannot write {os.fspath(path)}: it is also the input")


def _write_rows(table: pl.DataFrame, path: Path, extension: str, said: Mapping[str, Any]) -> None:
    if extension == ".parquet":
        recorded = {"format": PARQUET_FORMAT, "version": __version__, **said}
        with path.open("wb") as stream:
            table.write_parquet(stream, metadata={PARQUET_KEY: json.dumps(recorded)})
    elif extension == ".xlsx":
        path.write_bytes(_workbook(table))
    else:
        with path.open("wb") as stream:
            write_csv(table, stream, "\t" if extension == ".tsv" else ",")


def write_csv(table: pl.DataFrame, stream: Any, separator: str = ",") -> None:
    """Write `table` to a binary stream as text in which no cell is a formula or a comment."""

    def guarded(text: pl.Expr) -> pl.Expr:
        runs = text.str.contains(_FORMULA) & ~text.str.contains(_SIGNED_NUMBER)
        return pl.when(runs).then("'" + text).otherwise(text).name.keep()

    texts = (pl.selectors.string() | pl.selectors.categorical() | pl.selectors.enum()).cast(
        pl.String
    )
    table = table.with_columns(guarded(texts))
    headers = pl.DataFrame({"header": table.columns}, {"header": pl.String})
    table.columns = headers.select(guarded(pl.col("header"))).to_series().to_list()
    first = [pl.Series(table.columns[:1], dtype=pl.String)]
    first += [column for column in table.get_columns()[:1] if column.dtype == pl.String]
    commented = any(column.str.contains(r"^\s*[#%!/`]").any() for column in first)
    for start in range(0, max(table.height, 1), 500_000):
        part = io.BytesIO()
        table.slice(start, 500_000).write_csv(
            part,
            include_header=start == 0,
            separator=separator,
            quote_style="non_numeric" if commented else "necessary",
        )
        stream.write(part.getbuffer())


def _workbook(table: pl.DataFrame) -> bytes:
    import xlsxwriter

    if table.height > _SHEET_ROWS:
        raise OutputError(f"a sheet holds {_SHEET_ROWS:,} rows, not {table.height:,}; write .csv")
    plain_cells = pl.selectors.numeric() | pl.selectors.boolean()
    table = table.with_columns((~plain_cells).cast(pl.String), pl.selectors.float().fill_nan(None))
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        sheet = book.add_worksheet()
        # By default, text that looks like a formula or a link would become one.
        sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
        sheet.write_row(0, 0, table.columns)
        sheet.freeze_panes(1, 0)
        for position, column in enumerate(table.get_columns()):
            sheet.write_column(1, position, column.to_list())
    return content.getvalue()
