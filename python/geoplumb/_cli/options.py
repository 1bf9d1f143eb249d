"""What the commands share: input files, where to compute, and output.

A command gives each file parameter one of the types here, and passes the value straight to a
public function. The reading options travel with the path::

    @click.command("job")
    @click.argument("gravity", type=options.TABLE)
    @options.dem()
    @options.where
    @options.output()
    @options.plot
    @options.reading
    def command(gravity, dem, at, region, spacing, output, plot):
        options.emit(job(gravity, at, dem=dem), output)

Outputs are checked as the arguments are parsed, so before any work is done.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Collection, Sequence
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import polars as pl

from .._geodesy.constants import CRUST_DENSITY
from .._geodesy.ellipsoid import ELLIPSOIDS
from .._geodesy.errors import OutputError, warn
from .._geodesy.grid import Grid
from .._geodesy.results import OK
from .._io import load_grid, replacing, table_of_grid, write_grid, write_table
from .._io.files import InputFile, Reading
from .._io.output import check_output, same_file
from .._io.writing import GRID_EXTENSIONS, TABLE_EXTENSIONS, write_csv

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

Callback = Callable[..., Any]
Decorator = Callable[[Callback], Callback]

_IMAGE_EXTENSIONS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def _named(context: click.Context | None, kind: str) -> list[Any]:
    """The inputs or outputs that the command line has named so far."""
    files: list[Any] = context.meta.setdefault(f"geoplumb.{kind}", []) if context else []
    return files


def _refuse_overwriting(context: click.Context | None) -> None:
    outputs = _named(context, "outputs")
    for position, target in enumerate(outputs):
        if any(same_file(target, file.path) for file in _named(context, "inputs")):
            raise OutputError(f"cannot write {target}: it is also an input; choose another name")
        if any(same_file(target, earlier) for earlier in outputs[:position]):
            raise OutputError(f"cannot write {target} twice; give each output its own name")


class _Input(click.ParamType):  # type: ignore[type-arg]
    def __init__(self, name: str) -> None:
        self.name = name

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> InputFile:
        file = InputFile(Path(value), Reading())
        _named(ctx, "inputs").append(file)
        _refuse_overwriting(ctx)
        return file


class _Output(click.ParamType):  # type: ignore[type-arg]
    name = "file"

    def __init__(self, extensions: Collection[str]) -> None:
        self.extensions = extensions

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        check_output(value, self.extensions)
        _named(ctx, "outputs").append(Path(value))
        _refuse_overwriting(ctx)
        return Path(value)


TABLE = _Input("table")
"""An input that is a table, or may be one, as gravity data may."""
GRID = _Input("grid")
MODEL = _Input("model")
FILE = _Input("file")
TABLE_OUT = _Output(TABLE_EXTENSIONS)
GRID_OUT = _Output(GRID_EXTENSIONS)
"""An output for a grid; the table formats are among those for grids."""
IMAGE_OUT = _Output(_IMAGE_EXTENSIONS)
FIT_OUT = _Output((".npz",))


def _inputs(context: click.Context, kind: _Input) -> list[InputFile]:
    """The files of one kind: the arguments first, then the options as they are declared."""
    files: list[InputFile] = []
    for parameter in sorted(context.command.params, key=lambda p: isinstance(p, click.Option)):
        value = context.params.get(parameter.name or "")
        if parameter.type is kind and value:
            files += value if isinstance(value, tuple | list) else [value]
    return files


def _addressed(text: str, files: Sequence[InputFile]) -> tuple[list[InputFile], str]:
    """The files that `text` names before a colon, by path or by name, and the rest of it."""
    for spelling in (str, lambda file: file.path.name):
        for colon in (i for i, letter in enumerate(text) if letter == ":"):
            named = [file for file in files if Path(spelling(file)) == Path(text[:colon])]
            if named:
                return named, text[colon + 1 :]
    return [], text


def reading(callback: Callback) -> Callback:
    """Add the options for reading tables. They reach the reader through the input files."""

    @click.option(
        "--columns",
        multiple=True,
        metavar="[FILE:]NAMES",
        help="Name a table's columns in order (name,latitude,longitude,-,height[ft]) or by header "
        "(latitude=PHI,height=Z). Without FILE, this is for the first table.",
    )
    @click.option(
        "--crs",
        multiple=True,
        metavar="[FILE:]CRS",
        help="The system of eastings and northings, such as EPSG:2154. Without FILE, this is for "
        "each table that has them.",
    )
    @click.option("--west-positive", is_flag=True, help="Longitudes in all tables count westward.")
    @click.option(
        "--west-positive-in", multiple=True, metavar="FILE", help="The same, for one table."
    )
    @click.option(
        "--skip-bad-rows", is_flag=True, help="Leave out rows that cannot be read, and count them."
    )
    @wraps(callback)
    def with_reading(
        *,
        columns: tuple[str, ...],
        crs: tuple[str, ...],
        west_positive: bool,
        west_positive_in: tuple[str, ...],
        skip_bad_rows: bool,
        **others: Any,
    ) -> Any:
        context = click.get_current_context()
        tables, grids = _inputs(context, TABLE), _inputs(context, GRID)
        files = tables + grids
        unnamed = tables or grids
        for file in files:
            file.reading.skip_bad_rows = skip_bad_rows
        for file in unnamed:
            file.reading.west_positive = west_positive
        for name in west_positive_in:
            named, _ = _addressed(f"{name}:", files)
            if not named:
                raise click.UsageError(f"--west-positive-in names {name}, which is not an input")
            for file in named:
                file.reading.west_positive = True
        for text in columns:
            named, names = _addressed(text, files)
            if not named and (prefix := re.match(r"([^,=]+):", text)):
                raise click.UsageError(f"--columns names {prefix[1]}, which is not an input")
            for file in named or unnamed[:1]:
                if file.reading.columns is not None:
                    raise click.UsageError(
                        f"--columns is given twice for {file}; write --columns FILE:NAMES"
                    )
                file.reading.columns = names
        for text in crs:
            named, system = _addressed(text, files)
            for file in named or [file for file in unnamed if file.reading.crs is None]:
                file.reading.crs = system
        return callback(**others)

    return with_reading


def together(*decorators: Decorator) -> Decorator:
    """Add several options, in this order."""

    def add(callback: Callback) -> Callback:
        for decorator in reversed(decorators):
            callback = decorator(callback)
        return callback

    return add


def normal_gravity(text: str) -> Decorator:
    """Add `--normal-gravity`, which names an ellipsoid, with this help."""
    names = click.Choice(list(ELLIPSOIDS), case_sensitive=False)
    return click.option(
        "--normal-gravity", type=names, default="grs80", show_default=True, help=text
    )


density: Decorator = click.option(
    "--density", default=CRUST_DENSITY, show_default=True, help="Of the terrain, in kg/m³."
)
sea: Decorator = click.option(
    "--sea/--no-sea",
    default=True,
    help="Whether negative heights are under sea water, or dry land.  [default: sea]",
)
at_geoid: Decorator = click.option(
    "--at-geoid", is_flag=True, help="Give the deflections at the geoid, not the surface."
)


def at(required: bool = True) -> Decorator:
    """Add `--at STATIONS`, for a command that computes only at stations."""
    return click.option(
        "--at", type=TABLE, required=required, metavar="STATIONS", help="Compute at these stations."
    )


def where(callback: Callback) -> Callback:
    """Add `at`, `region` and `spacing`. Either the first is given, or the other two, as text."""

    @at(required=False)
    @click.option("--region", metavar="W/E/S/N", help="Compute on a grid with these limits.")
    @click.option(
        "--spacing",
        metavar="STEP",
        help="The grid's step: 1m (arcminutes), 30s (arcseconds) or 0.02 (degrees).",
    )
    @wraps(callback)
    def with_where(**given: Any) -> Any:
        present = [given[name] is not None for name in ("at", "region", "spacing")]
        if present not in ([True, False, False], [False, True, True]):
            raise click.UsageError("give either --at STATIONS, or --region W/E/S/N with --spacing")
        if given["at"] is not None and given.get("output") is not None:
            check_output(given["output"], TABLE_EXTENSIONS)
        return callback(**given)

    return with_where


def dem(required: bool = False) -> Decorator:
    """Add `--dem`, which gives a list of tiles, or None."""
    return click.option(
        "--dem",
        type=GRID,
        multiple=True,
        required=required,
        callback=lambda _context, _parameter, tiles: list(tiles) or None,
        help="Terrain heights in metres. Repeat it for several tiles.",
    )


def output(kind: _Output = GRID_OUT) -> Decorator:
    """Add `-o`, as `output`. A command whose result is always a table passes `TABLE_OUT`."""
    return click.option(
        "-o",
        "--output",
        type=kind,
        help=f"Write to this file: {', '.join(kind.extensions)}.  [default: CSV on stdout]",
    )


plot: Decorator = click.option(
    "--plot", type=IMAGE_OUT, help=f"Draw the result in this file: {', '.join(_IMAGE_EXTENSIONS)}."
)


def report(result: pl.DataFrame | xr.Dataset) -> None:
    """Warn of a table's rows that have no result. A grid has warned of its nodes already."""
    if isinstance(result, pl.DataFrame):
        failed = result["status"].filter(result["status"] != OK)
        if len(failed):
            causes = "; ".join(failed.unique(maintain_order=True))
            warn(f"{len(failed):,} of {result.height:,} rows have no result: {causes}")


def emit(result: pl.DataFrame | Grid | xr.Dataset | Figure, path: Path | None) -> None:
    """Write a table, grid or figure to `path`. Without one, tables and grids go to stdout."""
    if not isinstance(result, pl.DataFrame | Grid) and not hasattr(result, "data_vars"):
        if path is not None:
            with replacing(path) as draft:
                result.savefig(draft)
    elif path is None:
        if not isinstance(result, pl.DataFrame):
            result = table_of_grid(load_grid(result, "the result"))
        sys.stdout.flush()
        write_csv(result, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    elif isinstance(result, pl.DataFrame):
        write_table(result, path)
    else:
        write_grid(result, path)
