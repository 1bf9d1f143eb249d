"""The options of the commands that start from gravity data and a global model."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import click

from .._field.gridding import GRIDDINGS
from .._field.scheme import KERNELS
from .._field.topography import FORMS
from .._geodesy.errors import warn
from .._geodesy.model import GlobalModel
from .._geoid.datum import TIDE_SYSTEMS
from .._gravity_field import GravityField
from .._io import read_model
from . import options

SURVEY_OPTIONS = ("dem", "normal_gravity", "potsdam", "sigma", "density", "sea")
FIELD_OPTIONS = (
    *SURVEY_OPTIONS,
    "gridding",
    "working_spacing",
    "terrain",
    "radius_km",
    "atmosphere",
)


degree = click.option(
    "--max-degree", type=int, metavar="N", help="Use the model only to this degree."
)
epoch = click.option(
    "--epoch", metavar="DATE", help="For a time-variable model, such as 2020-06-30."
)
tide_system = click.option(
    "--tide-system",
    type=click.Choice(TIDE_SYSTEMS),
    help="Convert the geoid to this.  [default: the model's]",
)


def survey(model_required: bool = True) -> options.Decorator:
    """Add `gravity`, `model`, `epoch` and `SURVEY_OPTIONS`."""
    return options.together(
        click.argument("gravity", type=options.TABLE),
        click.option(
            "--model",
            type=options.MODEL,
            required=model_required,
            help="A global model, as an ICGEM .gfc file.",
        ),
        epoch,
        options.dem(),
        options.normal_gravity("The system that the given anomalies refer to."),
        click.option(
            "--potsdam/--no-potsdam", default=None, help="Whether gravity is on the Potsdam datum."
        ),
        click.option(
            "--sigma",
            type=float,
            metavar="MGAL",
            help="For data that states none.  [default: from the data]",
        ),
        options.density,
        options.sea,
    )


preparation = options.together(
    click.option(
        "--gridding",
        type=click.Choice(GRIDDINGS),
        default=GRIDDINGS[0],
        show_default=True,
        help="How scattered points are gridded.",
    ),
    click.option(
        "--working-spacing",
        metavar="STEP",
        help="Of the grid that is integrated.  [default: from the points' spacing]",
    ),
    click.option(
        "--terrain", type=click.Choice(FORMS), help=f"How the DEM is used.  [default: {FORMS[0]}]"
    ),
    click.option(
        "--radius-km", type=float, help="How far the terrain's exact shape counts.  [default: 30]"
    ),
    click.option(
        "--atmosphere/--no-atmosphere",
        default=None,
        help="Add the atmospheric correction.  [default: with a DEM]",
    ),
)
"""Adds the rest of `FIELD_OPTIONS`."""


def methods(known: Mapping[str, Any]) -> options.Decorator:
    """Add `method`, `constants` and `kernel`."""
    adjustable = "; ".join(
        f"{name}: {', '.join(x.name for x in fields(kind))}" for name, kind in known.items() if kind
    )
    return options.together(
        click.option(
            "--method",
            type=click.Choice(list(known)),
            default="grid",
            show_default=True,
            help="How the cap is divided.",
        ),
        click.option(
            "--set",
            "constants",
            multiple=True,
            metavar="NAME=VALUE",
            help=f"Change a constant of the method ({adjustable}).",
        ),
        click.option(
            "--kernel",
            type=click.Choice(KERNELS),
            help=f"Modifies Stokes's function.  [default: {KERNELS[0]}, or the method's]",
        ),
    )


cap = options.together(
    click.option(
        "--cap",
        type=float,
        metavar="DEG",
        help="The radius of integration.  [default: from the model's degree, or the method]",
    ),
    click.option(
        "--kernel-degree",
        type=int,
        metavar="N",
        help="The degree of a spheroidal --kernel.  [default: from the cap]",
    ),
)


def model_of(given: dict[str, Any]) -> GlobalModel | None:
    """Take the model's options out of `given`, and read it."""
    path, choices = (
        given.pop("model"),
        {name: given.pop(name, None) for name in ("max_degree", "epoch")},
    )
    if path is None and any(value is not None for value in choices.values()):
        raise click.UsageError("--max-degree and --epoch need --model")
    return None if path is None else read_model(path, **choices)


def method_of(given: dict[str, Any], known: Mapping[str, Any]) -> Any:
    """Take `method` and `constants` out of `given`, and make the method."""
    name, constants = given.pop("method"), given.pop("constants")
    defaults = {x.name: x.default for x in fields(known[name])} if known[name] else {}
    chosen = {}
    for constant in constants:
        key, _, text = constant.partition("=")
        key = key.replace("-", "_")
        if key not in defaults:
            has = ", ".join(defaults) or "none"
            raise click.UsageError(f"--method {name} has no constant '{key}'; it has {has}")
        chosen[key] = _converted(key, text, defaults[key])
    return known[name](**chosen) if chosen else name


def _converted(name: str, text: str, default: Any) -> Any:
    if isinstance(default, tuple):
        return tuple(_converted(name, part, default[0]) for part in text.split(","))
    kind = float if default is None else type(default)
    try:
        return click.types.convert_type(kind).convert(text, None, None)
    except click.BadParameter as error:
        raise click.UsageError(f"--set {name}: {error.message}") from None


def field_of(given: dict[str, Any], known: Mapping[str, Any]) -> GravityField:
    """Make the field from `given`, and leave in that the arguments of one of its methods."""
    given["method"] = method_of(given, known)
    kernel_degree = given.pop("kernel_degree")
    if kernel_degree is not None and given["kernel"] is None:
        raise click.UsageError("--kernel-degree needs a spheroidal --kernel")
    model, chosen = model_of(given), {name: given.pop(name) for name in FIELD_OPTIONS}
    field = GravityField(given.pop("gravity"), model, **chosen)
    if kernel_degree is not None:
        given["kernel"] = field.kernel(given["kernel"], cap=given.pop("cap"), degree=kernel_degree)
    return field


def report(result: Any) -> None:
    """Warn of the rows that have no result, and of thin coverage."""
    options.report(result)
    coverage = result["coverage"].to_numpy()
    if thin := int((coverage < 0.75).sum()):
        warn(
            f"{thin:,} of {coverage.size:,} results have data in under 75% of their cap; "
            "see coverage and the sigmas"
        )
