"""`geoplumb baselines`."""

from pathlib import Path
from typing import Any

import click

from .._geoid.methods import METHODS
from . import field, options


@click.command("baselines")
@field.survey()
@field.degree
@options.at()
@click.option(
    "--pairs",
    type=options.TABLE,
    required=True,
    help="The baselines: from and to, by the stations' names.",
)
@field.methods(METHODS)
@field.cap
@field.preparation
@field.tide_system
@options.output(options.TABLE_OUT)
@options.reading
def command(at: Any, pairs: Any, output: Path | None, **given: Any) -> None:
    """Geoid differences between stations, with their sigmas.

    GRAVITY is as for geoid. The sigmas count the errors that both ends share.
    """
    result = field.field_of(given, METHODS).baselines(at, pairs, **given)
    options.emit(result, output)
    field.report(result)
