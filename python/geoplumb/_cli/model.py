"""`geoplumb model`."""

from pathlib import Path
from typing import Any

import click

from .._field.model_values import model_values, model_values_grid
from .._io import read_model
from .._plot.geoid import plot_map
from . import field, options


@click.command("model")
@click.argument("model", type=options.MODEL)
@options.where
@field.degree
@field.epoch
@options.normal_gravity("The normal field and its ellipsoid.")
@click.option("--ellipsoidal-height", type=float, metavar="M", help="Of a grid.  [default: 0]")
@options.output()
@options.plot
@options.reading
def command(
    model: Any,
    at: Any,
    region: str,
    spacing: str,
    max_degree: int | None,
    epoch: str | None,
    normal_gravity: str,
    ellipsoidal_height: float | None,
    output: Path | None,
    plot: Path | None,
) -> None:
    """Height anomaly, gravity and deflections of a model.

    MODEL is an ICGEM .gfc file. Stations are on the ellipsoid unless they have ellipsoidal_height.
    """
    if at is not None and ellipsoidal_height is not None:
        raise click.UsageError("--ellipsoidal-height is for a grid; stations have it as a column")
    loaded = read_model(model, max_degree=max_degree, epoch=epoch)
    result = (
        model_values(loaded, at, normal_gravity=normal_gravity)
        if at
        else model_values_grid(
            loaded,
            region,
            spacing,
            ellipsoidal_height=ellipsoidal_height or 0,
            normal_gravity=normal_gravity,
        )
    )
    options.emit(result, output)
    options.report(result)
    if plot is not None:
        options.emit(plot_map(result, column="height_anomaly"), plot)
