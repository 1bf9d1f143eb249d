"""`geoplumb screen`."""

from pathlib import Path
from typing import Any

import click
import polars as pl

from .._field.screening import screen_gravity
from .._plot.geoid import plot_map
from . import field, options

_LISTED = 20


@click.command("screen")
@field.survey(model_required=False)
@field.degree
@click.option(
    "--threshold", default=5.0, show_default=True, help="The sigmas by which an outlier misses."
)
@click.option("--drop", is_flag=True, help="Leave the outliers out of the table that is written.")
@options.output(options.TABLE_OUT)
@options.plot
@options.reading
def command(gravity: Any, drop: bool, output: Path | None, plot: Path | None, **given: Any) -> None:
    """Flag gross errors in point gravity.

    GRAVITY is as for geoid. Each point is predicted from the others. The outliers go to stderr.
    """
    result = screen_gravity(gravity, field.model_of(given), **given)
    outlier = pl.col("outlier").fill_null(False)
    options.emit(result.filter(~outlier) if drop else result, output)
    label = (
        pl.col("name") if "name" in result else pl.format("row {}", pl.int_range(1, pl.len() + 1))
    )
    columns = "latitude", "longitude", "residual", "standardised_residual"
    worst = result.select(label.alias("label"), *columns, outlier).filter("outlier").drop("outlier")
    worst = worst.sort(pl.col("standardised_residual").abs(), descending=True)
    lines = [f"{worst.height:,} of {result.height:,} points are outliers{', and dropped' * drop}"]
    for name, latitude, longitude, residual, sigmas in worst.head(_LISTED).iter_rows():
        place = f"{name} at {latitude:.5f}, {longitude:.5f}"
        lines.append(f"  {place}: {residual:+.1f} mGal, {abs(sigmas):.1f} sigmas")
    if worst.height > _LISTED:
        lines.append(f"  and {worst.height - _LISTED:,} more")
    click.echo("\n".join(lines), err=True)
    if plot is not None:
        options.emit(plot_map(result, column="residual"), plot)
