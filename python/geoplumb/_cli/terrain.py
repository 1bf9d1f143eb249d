"""`geoplumb terrain`."""

from pathlib import Path
from typing import Any

import click

from .._geodesy.constants import CRUST_DENSITY
from .._terrain.effects import METHODS, terrain_effects, terrain_effects_grid
from . import options
from .tiles import tiling


def masses(radius_km: float) -> options.Decorator:
    """Add the options that describe the masses: `radius_km`, `density` and `sea`."""

    def number_or_grid(context: click.Context, parameter: click.Parameter, text: str) -> Any:
        try:
            return float(text)
        except ValueError:
            return options.GRID.convert(text, parameter, context)

    return options.together(
        click.option(
            "--radius-km",
            default=radius_km,
            show_default=True,
            help="How far from each point the terrain counts.",
        ),
        click.option(
            "--density",
            default=f"{CRUST_DENSITY:g}",
            show_default=True,
            callback=number_or_grid,
            metavar="NUMBER|GRID",
            help="Of the terrain, in kg/m³.",
        ),
        options.sea,
    )


@click.command("terrain")
@options.dem(required=True)
@options.where
@masses(50.0)
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default=METHODS[0],
    show_default=True,
    help="A smooth surface through the DEM's nodes, or flat-topped prisms.",
)
@click.option("--planar", is_flag=True, help="Leave out the Earth's curvature.")
@click.option(
    "--off-ground", is_flag=True, help="The stations are in the air, underground or on the sea bed."
)
@click.option(
    "--reference-km",
    type=float,
    help="Add the residual terrain, against the DEM smoothed at this wavelength.",
)
@tiling
@options.output()
@options.reading
def command(
    dem: Any,
    at: Any,
    region: str,
    spacing: str,
    off_ground: bool,
    output: Path | None,
    **chosen: Any,
) -> None:
    """Attraction of the terrain, and terrain corrections."""
    if off_ground and at is None:
        raise click.UsageError("a grid lies on the ground; --off-ground needs --at STATIONS")
    result = (
        terrain_effects(dem, at, on_ground=not off_ground, **chosen)
        if at
        else terrain_effects_grid(dem, region, spacing, **chosen)
    )
    options.emit(result, output)
    options.report(result)
