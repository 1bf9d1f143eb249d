"""`geoplumb demo`: the geoid of a synthetic survey, through the public API, against its truth."""

from pathlib import Path

import click
import numpy as np
import polars as pl

from .. import (
    GlobalModel,
    GravityField,
    OutputError,
    model_values,
    model_values_grid,
    plot_map,
    write_grid,
    write_table,
)
from .._geodesy.ellipsoid import GRS80
from .._io import replacing
from . import options

_DEGREE, _MODEL_DEGREE, _POINTS, _NOISE = 1080, 180, 30_000, 1.0
_REGION = 8, 12, 44, 47


def _random_earth(random: np.random.Generator) -> GlobalModel:
    """The normal field, and a disturbance that follows Kaula's rule."""
    size = _DEGREE + 1
    cosine, sine = np.tril(random.normal(size=(2, size, size))) * 1e-5
    spectrum = np.append([0, 0], 1 / np.arange(2, size) ** 2)[:, None]
    cosine, sine = cosine * spectrum, sine * spectrum * (np.arange(size) > 0)
    cosine[:21, 0] += GRS80.zonal_coefficients()
    return GlobalModel("synthetic", GRS80.gm, GRS80.semimajor_axis, "tide_free", cosine, sine)


def _write_model(model: GlobalModel, path: Path) -> None:
    n, m = np.tril_indices(model.max_degree + 1)
    header = (
        f"modelname {model.name}\nearth_gravity_constant {model.gm:.9e}\nradius {model.radius}\n"
        f"max_degree {model.max_degree}\ntide_system {model.tide_system}\nerrors no\nend_of_head"
    )
    rows = np.column_stack([n, m, model.cosine[n, m], model.sine[n, m]])
    with replacing(path) as draft:
        np.savetxt(draft, rows, "gfc %d %d %.15e %.15e", header=header, comments="")


@click.command("demo")
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="demo-output",
    show_default=True,
    help="The folder for the survey, the model, the geoid and its map.",
)
def command(output: Path) -> None:
    """Compute a synthetic survey's geoid, and its error."""
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot make the folder {output}: {error.strerror}") from None
    random = np.random.default_rng(1)
    earth = _random_earth(random)
    model = earth.truncated(_MODEL_DEGREE)
    points = {
        "latitude": random.uniform(42, 49, _POINTS),
        "longitude": random.uniform(5, 15, _POINTS),
    }
    anomaly = model_values(earth, points)["gravity_anomaly"] + random.normal(0, _NOISE, _POINTS)
    survey = pl.DataFrame(points).with_columns(free_air_anomaly=anomaly, sigma=_NOISE)
    click.echo(
        f"A synthetic Earth to degree {_DEGREE}, not a real place: {_POINTS:,} gravity points with "
        f"{_NOISE:g} mGal of noise,\nand a global model to degree {_MODEL_DEGREE}."
    )

    geoid = GravityField(survey, model).geoid_grid(_REGION, "1m")

    truth = model_values_grid(earth, _REGION, "1m")["height_anomaly"].values
    for label, values in (
        ("Error of the global model alone", geoid["geoid_height_model"].values - truth),
        ("Error of the geoid", geoid["geoid_height"].values - truth),
        ("Its predicted sigma", geoid["sigma_geoid_height"].values),
    ):
        click.echo(f"  {label:32}{100 * np.sqrt(np.mean(values**2)):6.2f} cm rms")
    figure = plot_map(geoid)
    figure.axes[0].set_title("The geoid of a synthetic survey")
    write_table(survey, output / "gravity.csv")
    _write_model(model, output / "model.gfc")
    write_grid(geoid, output / "geoid.tif")
    options.emit(figure, output / "geoid.png")
    click.echo(
        f"Wrote geoid.tif and geoid.png, and the inputs gravity.csv and model.gfc, in {output}"
    )
