"""`geoplumb deflections`."""

from pathlib import Path
from typing import Any

import click

from .._deflections.methods import METHODS
from .._plot.deflections import plot_deflections
from . import field, options
from .tiles import tiling


@click.command("deflections")
@field.survey(model_required=False)
@field.degree
@options.where
@field.methods(METHODS)
@field.cap
@field.preparation
@options.at_geoid
@click.option("--control", type=options.TABLE, help="Observed xi and eta to tie the results to.")
@click.option(
    "--order",
    type=int,
    metavar="N",
    help="Of the correction surface, 0 to 2.  [default: from the control]",
)
@click.option("--scale-sigmas", is_flag=True, help="Scale the sigmas to the errors at the control.")
@click.option(
    "--control-report",
    type=options.TABLE_OUT,
    help="Write each control station's leave-one-out error here.",
)
@tiling
@options.output()
@options.plot
@options.reading
def command(
    at: Any,
    region: str,
    spacing: str,
    control_report: Path | None,
    output: Path | None,
    plot: Path | None,
    **given: Any,
) -> None:
    """Deflections of the vertical from gravity.

    GRAVITY is as for geoid. Only --method zones can do without --model.
    """
    if control_report is not None and given["control"] is None:
        raise click.UsageError("--control-report needs --control")
    gravity = field.field_of(given, METHODS)
    result = (
        gravity.deflections(at, **given)
        if at
        else gravity.deflections_grid(region, spacing, **given)
    )
    options.emit(result, output)
    field.report(result)
    if given["control"] is not None:
        shared = {name: given.get(name) for name in ("kernel", "cap", "order")}
        errors = gravity.deflection_errors(given["control"], method=given["method"], **shared)
        xi, eta = (
            (errors[f"{name}_error"] ** 2).to_frame().mean().item() for name in ("xi", "eta")
        )
        if xi is not None and eta is not None:
            click.echo(
                f"leave-one-out rms at the control: xi {xi**0.5:.2f}″, eta {eta**0.5:.2f}″",
                err=True,
            )
        if control_report is not None:
            options.emit(errors, control_report)
    if plot is not None:
        options.emit(plot_deflections(result), plot)
