"""`geoplumb validate`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import polars as pl

from .._geodesy.columns import listed
from .._geodesy.results import OK, settings
from .._io.files import InputFile
from .._plot.validation import plot_residuals
from .._validation.hybrid import hybrid_grid
from .._validation.residuals import Validation, validate
from .._validation.statistics import FITS
from . import options
from .heights import interpolation, surface

fit = click.option(
    "--fit",
    type=click.Choice(FITS),
    default=1,
    show_default=True,
    help="The parameters of the datum change.",
)


def _summary(result: Validation) -> Iterator[str]:
    figures, table, used = result.statistics, result.residuals, settings(result.residuals)
    yield f"{used['surface']}, control less grid, at {figures['count']} of {table.height} points"
    for status, count in table.group_by("status", maintain_order=True).len().iter_rows():
        if status != OK:
            yield f"left out: {count:,} {status}"
    names = ("mean", "std", "rms", "minimum", "maximum")
    yield ", ".join(f"{name} {100 * figures[name]:.2f} cm" for name in names)
    for size, deviation, left_out in result.fits.iter_rows():
        yield (
            f"{size}-parameter fit: std {100 * deviation:.2f} cm, "
            f"leave-one-out rms {100 * left_out:.2f} cm{' (chosen)' * (size == used['fit'])}"
        )
    if figures["baselines"]:
        yield (
            f"{figures['baselines']:,} baselines: mean relative accuracy "
            f"{figures['baseline_ppm']:.2f} ppm, rms {100 * figures['baseline_rms']:.2f} cm"
        )
    rows = pl.format("row {}", pl.int_range(1, table.height + 1))
    labels = table.select(pl.col("name") if "name" in table.columns else rows).to_series()
    yield f"outliers: {listed(labels.filter(table['outlier'])) or 'none'}"


@click.command("validate")
@click.argument("grid", type=options.GRID)
@click.argument("control", type=options.TABLE)
@fit
@surface
@interpolation
@click.option("--pairs", type=options.TABLE, help="Baselines, as from and to.  [default: all]")
@click.option("--drop-outliers", is_flag=True, help="Leave outliers out of fits and statistics.")
@click.option("--hybrid", type=options.GRID_OUT, help="Write the grid fitted to the control here.")
@options.output(options.TABLE_OUT)
@options.plot
@options.reading
def command(
    grid: InputFile,
    control: InputFile,
    pairs: InputFile | None,
    hybrid: Path | None,
    output: Path | None,
    plot: Path | None,
    **choices: Any,
) -> None:
    """Compare a geoid grid with GNSS/levelling control.

    CONTROL has latitude, longitude, and geoid_height or ellipsoidal_height with height.
    Statistics go to stderr.
    """
    result = validate(grid, control, pairs=pairs, **choices)
    lines = list(_summary(result))
    if hybrid is not None:
        fitted = hybrid_grid(grid, control, **choices)
        options.emit(fitted, hybrid)
        left_out = settings(fitted)["rms_leave_one_out"]
        lines.append(f"hybrid grid: leave-one-out rms {100 * left_out:.2f} cm")
    options.emit(result.residuals, output)
    if plot is not None:
        options.emit(plot_residuals(result), plot)
    click.echo("\n".join(lines), err=True)
