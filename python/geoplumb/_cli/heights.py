"""`geoplumb heights`."""

from pathlib import Path
from typing import Any

import click

from .._io.files import InputFile
from .._validation.heights import heights
from .._validation.sampling import INTERPOLATIONS, SURFACES
from . import options

surface = click.option(
    "--surface",
    type=click.Choice(SURFACES),
    help="The geoid or the quasigeoid.  [default: the first that the grid has]",
)
interpolation = click.option(
    "--interpolation",
    type=click.Choice(INTERPOLATIONS),
    default="cubic",
    show_default=True,
    help="How to read between the nodes. Bilinear reproduces PROJ.",
)


@click.command("heights")
@click.argument("grid", type=options.GRID)
@click.argument("points", type=options.TABLE)
@surface
@interpolation
@click.option("--sigma-grid", type=float, metavar="M", help="The grid's sigma, if it has none.")
@options.output(options.TABLE_OUT)
@options.reading
def command(grid: InputFile, points: InputFile, output: Path | None, **choices: Any) -> None:
    """GNSS heights to heights above sea level, or back.

    POINTS has latitude, longitude, and ellipsoidal_height or height.
    """
    result = heights(grid, points, **choices)
    options.emit(result, output)
    options.report(result)
