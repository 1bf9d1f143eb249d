"""`geoplumb adjust`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import polars as pl

from .._geodesy.columns import listed
from .._geodesy.results import settings
from .._io.files import InputFile
from .._levelling.conventions import SYSTEMS
from .._levelling.network import DATUMS, Adjustment, adjust
from . import options
from .levelling import conventions, sigma_gravity


def _summary(result: Adjustment) -> Iterator[str]:
    used = settings(result.marks)
    system = f", {used['height_system']} heights" if "height_system" in used else ""
    yield (
        f"{result.marks.height:,} marks, {result.observations.height:,} observations, "
        f"{result.degrees_of_freedom:,} degrees of freedom, {used['datum']} datum{system}"
    )
    if result.passed is None:
        yield "no observation is checked by another; the sigmas are a priori"
        return
    yield (
        f"variance factor {result.variance_factor:.4g}: {'passes' if result.passed else 'fails'} "
        f"the chi-square test (p = {result.p_value:.2g}); "
        f"the sigmas are {'a priori' if used['a_priori'] else 'scaled by it'}"
    )
    size = pl.col("standardised_residual").abs()
    worst = result.observations.filter("outlier").sort(size, descending=True)
    sections = worst.select(pl.format("{} to {}", "from", "to")).to_series()
    yield f"outliers: {listed(sections) or 'none'}"


@click.command("adjust")
@click.argument("observations", type=options.TABLE)
@click.option("--fixed", type=options.TABLE, metavar="HEIGHTS", help="Known heights, by name.")
@click.option(
    "--datum",
    type=click.Choice(DATUMS),
    help="[default: weighted if HEIGHTS has sigmas, free without HEIGHTS, else fixed]",
)
@click.option(
    "--gravity",
    type=options.TABLE,
    help="The marks' name, latitude and gravity; or, with --marks, a survey to predict it from.",
)
@click.option("--marks", type=options.TABLE, help="The marks' name, latitude and longitude.")
@options.dem()
@click.option(
    "--height-system",
    type=click.Choice(SYSTEMS),
    default="helmert",
    show_default=True,
    help="With gravity, that of the known and the adjusted heights.",
)
@conventions
@sigma_gravity
@click.option("--a-priori", is_flag=True, help="Do not scale sigmas by the variance factor.")
@click.option("--residuals", type=options.TABLE_OUT, help="Write the residuals to this file.")
@options.output(options.TABLE_OUT)
@options.reading
def command(
    observations: InputFile, residuals: Path | None, output: Path | None, **choices: Any
) -> None:
    """Adjust a levelling network by least squares.

    OBSERVATIONS has from, to, height_difference, and sigma or length_km. Statistics go to stderr.
    """
    result = adjust(observations, **choices)
    options.emit(result.marks, output)
    if residuals is not None:
        options.emit(result.observations, residuals)
    click.echo("\n".join(_summary(result)), err=True)
