"""Maps of the geoid and other fields, and the sweep over cap sizes."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from .._geodesy.arrays import floats
from .._geodesy.errors import InputError
from .._geodesy.grid import Grid
from .._geodesy.region import Region
from .._geodesy.results import recorded_settings
from .._io import GridSource, load_table_or_grid
from .figure import map_axes, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNITS = {
    "mm": "",
    "km": "",
    "xi": "″",
    "eta": "″",
    "potential": "m²/s²",
    "height": "m",
    "anomaly": "mGal",
    "gravity": "mGal",
}
"""The first of these words that a column's name has tells its unit, unless the name states it."""


def _label(name: str, others: Collection[str]) -> str:
    units = _UNITS
    if "predicted_anomaly" in others and not name.startswith("standardised"):
        units = units | {"residual": "mGal"}
    elif "modelled" in others:
        units = units | {"residual": "m"}
    unit = next((units[word] for word in units if word in name.split("_")), None)
    text = name.replace("_", " ").replace("free air", "free-air").capitalize()
    return f"{text} ({unit})" if unit else text


def plot_map(result: GridSource, *, column: str = "geoid_height") -> Figure:
    """A map of one column of a result: contours for a grid, and dots for stations."""
    data = load_table_or_grid(
        result,
        "the result",
        required=("latitude", "longitude"),
        optional=(column,),
        nullable=(column,),
    )
    names = list(data.layers) if isinstance(data, Grid) else data.columns
    if isinstance(data, Grid) and len(names) == 1:
        data, names = Grid(data.lattice, {column: data.values}), [column]
    if column not in names:
        raise InputError(f"the result has no {column}; it has {', '.join(names)}")
    values = data.layers[column] if isinstance(data, Grid) else floats(data[column])
    if np.isnan(values).all():
        raise InputError(f"there is nothing to draw: the result has no value of {column}")
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    signed = low < 0 < high and column not in ("geoid_height", "height_anomaly")
    low, high = (-max(-low, high), max(-low, high)) if signed else (low, high)
    colours, figure = "RdBu_r" if signed else "viridis", new_figure()
    if isinstance(data, Grid):
        lattice = data.lattice
        axes, nodes = map_axes(figure, lattice.latitudes), (lattice.longitudes, lattice.latitudes)
        mesh = axes.pcolormesh(*nodes, values, cmap=colours, vmin=low, vmax=high, rasterized=True)
        if min(lattice.shape) > 1 and high > low:
            lines = axes.contour(*nodes, values, 12, colors="k", linewidths=0.4, linestyles="solid")
            axes.clabel(lines, fontsize=7)
        figure.colorbar(mesh, label=_label(column, names))
    else:
        latitude, longitude = floats(data["latitude"]), floats(data["longitude"])
        longitude = Region.around(latitude, longitude).unwrap(longitude)
        size = float(np.clip(20_000 / len(values), 2, 40))
        dots = map_axes(figure, latitude).scatter(
            longitude, latitude, size, values, cmap=colours, vmin=low, vmax=high
        )
        figure.colorbar(dots, label=_label(column, names))
    return figure


def plot_sweep(result: pl.DataFrame) -> Figure:
    """What `sweep` gives, against the cap: one line for each degree of the model."""
    lacking = {"max_degree", "cap", "std_fit", "baseline_ppm"} - set(getattr(result, "columns", ()))
    if lacking:
        raise InputError(f"this is not a result of sweep: it lacks {', '.join(sorted(lacking))}")
    figure, fit = new_figure(9, 4), recorded_settings(result).get("fit", 1)
    spread, relative = figure.subplots(1, 2, sharex=True)
    for (degree,), rows in result.group_by("max_degree", maintain_order=True):
        spread.plot(rows["cap"], 100 * rows["std_fit"], "o-", label=str(degree))
        relative.plot(rows["cap"], rows["baseline_ppm"], "o-")
    removed = "mean removed" if fit == 1 else f"{fit}-parameter fit"
    for axes, label in (
        (spread, f"Standard deviation, {removed} (cm)"),
        (relative, "Mean relative accuracy (ppm)"),
    ):
        axes.set(xlabel="Cap (°)", ylabel=label, ylim=(0, None))
        axes.grid(alpha=0.3)
    spread.legend(title="Model degree")
    return figure
