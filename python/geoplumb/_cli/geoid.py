"""`geoplumb geoid`."""

from pathlib import Path
from typing import Any

import click

from .._geoid.methods import METHODS
from .._plot.geoid import plot_map
from . import field, options
from .tiles import tiling


@click.command("geoid")
@field.survey()
@field.degree
@options.where
@field.methods(METHODS)
@field.cap
@field.preparation
@click.option("--w0", type=float, help="The geoid's potential in m²/s².  [default: GRS80's U0]")
@field.tide_system
@tiling
@options.output()
@options.plot
@options.reading
def command(
    at: Any, region: str, spacing: str, output: Path | None, plot: Path | None, **given: Any
) -> None:
    """Geoid heights from gravity and a global model.

    GRAVITY is a grid of free-air anomalies, or a table with latitude, longitude and either
    free_air_anomaly or gravity with height. With a DEM the result also has height_anomaly.
    """
    gravity = field.field_of(given, METHODS)
    result = gravity.geoid(at, **given) if at else gravity.geoid_grid(region, spacing, **given)
    options.emit(result, output)
    field.report(result)
    if plot is not None:
        options.emit(plot_map(result), plot)
