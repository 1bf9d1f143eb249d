"""Maps of deflections of the vertical and of the geoid fitted to them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from .._deflections.astrogeoid import Astrogeoid
from .._deflections.observed import COMPONENTS
from .._geodesy.arrays import FloatArray
from .._geodesy.columns import side_by_side
from .._geodesy.errors import InputError
from .._geodesy.grid import Grid
from .._geodesy.region import Region
from .._geodesy.results import settings
from .._io import (
    POSITION,
    GridSource,
    TableSource,
    load_grid,
    load_table,
    load_table_or_grid,
    table_of_grid,
)
from .figure import map_axes, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ARROWS_ACROSS = 25


def _source(result: GridSource, names: Sequence[str]) -> pl.DataFrame | Grid:
    """A table or grid that has the quantities `names`."""
    found = load_table_or_grid(result, "the result", required=(*POSITION, *names), nullable=names)
    if isinstance(found, Grid):
        if missing := [name for name in names if name not in found.layers]:
            raise InputError(f"the grid has no {missing[0]}; it has {', '.join(found.layers)}")
        if min(found.lattice.shape) < 2:
            return table_of_grid(found)
    return found


def _positions(table: pl.DataFrame, beside: Grid | None = None) -> tuple[FloatArray, FloatArray]:
    """Latitude, and longitude without a jump at 180 degrees."""
    latitude, longitude = side_by_side(table, POSITION).T
    region = beside.lattice.region if beside else Region.around(latitude, longitude)
    return latitude, region.unwrap(longitude)


def _contours(axes: Axes, grid: Grid, name: str, label: str, **style: Any) -> None:
    nodes = grid.lattice.longitudes, grid.lattice.latitudes
    filled = axes.contourf(*nodes, grid.layers[name], **style)
    axes.contour(filled, colors="white", linewidths=0.4, linestyles="solid")
    axes.figure.colorbar(filled, ax=axes, label=label)


def _arrows(axes: Axes, position: Sequence[FloatArray], components: FloatArray, title: str) -> None:
    """Arrows with xi to the north and eta to the east, and a key of round length."""
    lengths = np.hypot(*components.T)
    if not (shown := np.isfinite(lengths)).any():
        raise InputError("there is no station with both components to draw")
    long = float(np.percentile(lengths[shown], 90)) or 1.0
    key = float(f"{long:.1g}")
    (latitude, longitude), (xi, eta) = (x[shown] for x in position), components[shown].T
    inches = float(np.clip(5 / math.sqrt(shown.sum()), 0.2, 0.6))
    size: dict[str, Any] = {"scale": long / inches, "scale_units": "inches", "units": "inches"}
    arrows = axes.quiver(longitude, latitude, eta, xi, width=0.011, **size)
    axes.margins(0.15)
    axes.quiverkey(arrows, 0.5, 1.025, key, f"{key:g}″", labelpos="W")
    axes.set_title(title, pad=22)


def _map(latitude: FloatArray) -> tuple[Figure, Axes]:
    figure = new_figure()
    axes = map_axes(figure, latitude)
    return figure, axes


def plot_deflections(result: GridSource, *, geoid: GridSource | None = None) -> Figure:
    """Deflections as arrows, which point down the slope of the geoid, over its contours.

    Args:
        result: A table or grid with `xi` and `eta`. A grid is thinned for the arrows.
        geoid: A grid of geoid heights; by default that of `result`, if it has one.
    """
    source = _source(result, COMPONENTS)
    grid = None if geoid is None else load_grid(geoid, "the geoid", layer="geoid_height")
    if isinstance(source, Grid):
        grid = grid or (source if "geoid_height" in source.layers else None)
        step = math.ceil(max(source.lattice.shape) / _ARROWS_ACROSS)
        row, column = np.indices(source.lattice.shape).reshape(2, -1)
        source = table_of_grid(source).filter((row % step == 0) & (column % step == 0))
    position = _positions(source, grid)
    figure, axes = _map(position[0])
    if grid and min(grid.lattice.shape) > 1:
        _contours(axes, grid, "geoid_height", "Geoid height (m)", levels=14, cmap="summer")
    _arrows(axes, position, side_by_side(source, COMPONENTS), "Deflections of the vertical")
    return figure


def plot_error_vectors(result: TableSource) -> Figure:
    """Observed minus predicted deflections as arrows (Merry 1975, figure 2.11).

    Args:
        result: A table with `xi_error` and `eta_error`, such as the leave-one-out report of
            control stations, or with `xi_residual` and `eta_residual`, as `Astrogeoid.residuals`.
    """
    kinds = {"error": "Observed minus predicted", "residual": "Observed minus fitted"}
    names = [f"{name}_{kind}" for kind in kinds for name in COMPONENTS]
    table = load_table(result, "the result", required=POSITION, optional=names, nullable=names)
    for kind, title in kinds.items():
        if {*(both := [f"{name}_{kind}" for name in COMPONENTS])} <= {*table.columns}:
            position = _positions(table)
            figure, axes = _map(position[0])
            axes.plot(position[1], position[0], ".", color="tab:red", markersize=3)
            _arrows(axes, position, side_by_side(table, both), title)
            return figure
    raise InputError(f"the result needs {' and '.join(names[:2])}, or {' and '.join(names[2:])}")


def plot_sigma(
    result: GridSource, *, stations: TableSource | None = None, column: str = "geoid_height"
) -> Figure:
    """A map of the standard deviation of `column` (Merry 1975, figure 3.10).

    Args:
        result: A grid or table with `sigma_<column>`.
        stations: Points to mark, such as the deflection stations.
        column: "geoid_height", "xi" or "eta".
    """
    from matplotlib.ticker import MaxNLocator

    name = f"sigma_{column}"
    source = _source(result, [name])
    label = (
        f"Standard deviation of {column.replace('_', ' ')} ({'″' if column in COMPONENTS else 'm'})"
    )
    grid = source if isinstance(source, Grid) else None
    if isinstance(source, Grid):
        figure, axes = _map(source.lattice.latitudes)
        # Sigmas soar outside the stations, and would leave no colours for the inside.
        typical = 3 * float(np.nanmedian(source.layers[name]))
        top = min(typical, float(np.nanmax(source.layers[name]))) or 1.0
        levels = MaxNLocator(12).tick_values(min(np.nanmin(source.layers[name]), 0.9 * top), top)
        _contours(axes, source, name, label, levels=levels, extend="max", cmap="YlOrBr")
        axes.autoscale(False)
    else:
        latitude, longitude = _positions(source)
        figure, axes = _map(latitude)
        style: dict[str, Any] = {"cmap": "YlOrBr", "edgecolors": "grey", "linewidths": 0.4}
        dots = axes.scatter(longitude, latitude, c=side_by_side(source, [name])[:, 0], **style)
        figure.colorbar(dots, ax=axes, label=label)
    if stations is not None:
        table = load_table(stations, "the stations", required=POSITION)
        latitude, longitude = side_by_side(table, POSITION).T
        shown = grid.lattice.region if grid else Region(*axes.get_xlim(), *axes.get_ylim())
        axes.plot(shown.unwrap(longitude), latitude, "k.", markersize=2)
    return figure


def plot_orders(geoid: Astrogeoid) -> Figure:
    """The variance factor of a polynomial `Astrogeoid` against its order (Merry 1975, figure 3.1).

    If the order was chosen by cross-validation, that error is drawn below.
    """
    if not isinstance(geoid, Astrogeoid):
        raise InputError(f"plot_orders draws an Astrogeoid, not a {type(geoid).__name__}")
    orders, figure = geoid.orders, new_figure()
    panels = {"variance_factor": "Variance factor", "rms_leave_one_out": "Leave-one-out error (″)"}
    if orders["rms_leave_one_out"].is_null().all():
        del panels["rms_leave_one_out"]
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (name, label) in zip(column, panels.items(), strict=True):
        axes.plot(orders["order"], side_by_side(orders, [name]), "o-", markersize=4)
        axes.axvline(settings(orders)["order"], color="tab:red", linestyle="--", label="Order used")
        axes.set_ylabel(label)
        axes.locator_params("x", integer=True)
        axes.grid(alpha=0.3)
    if (side_by_side(orders, ["variance_factor"]) > 0).any():
        column[0].set_yscale("log")
    column[0].legend()
    column[-1].set_xlabel("Order of the polynomial")
    return figure
