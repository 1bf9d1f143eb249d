"""The map of a geoid's residuals at its control."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._geodesy.arrays import floats
from .._geodesy.errors import InputError
from .._geodesy.region import Region
from .._geodesy.results import settings
from .._validation.residuals import Validation
from .figure import map_axes, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_residuals(result: Validation) -> Figure:
    """Map the residuals that `validate` leaves after its fit, with a ring around each outlier."""
    if not isinstance(result, Validation):
        raise InputError("plot_residuals takes the whole result of validate")
    table = result.residuals.drop_nulls("residual")
    latitude, longitude = floats(table["latitude"]), floats(table["longitude"])
    longitude = Region.around(latitude, longitude).unwrap(longitude)
    residual, outlier = 100 * floats(table["residual_after_fit"]), table["outlier"].to_numpy()
    limit = float(np.abs(residual[~outlier]).max(initial=0.01))
    size = float(np.clip(7000 / table.height, 6, 90))

    figure = new_figure()
    axes = map_axes(figure, latitude)
    dots = axes.scatter(
        longitude,
        latitude,
        size,
        residual,
        cmap="RdBu_r",
        vmin=-limit,
        vmax=limit,
        edgecolors="0.3",
        linewidths=0.5,
    )
    if outlier.any():
        axes.scatter(
            longitude[outlier],
            latitude[outlier],
            3 * size,
            facecolors="none",
            edgecolors="black",
            label="outlier",
        )
        axes.legend()
    extend = "both" if outlier.any() else "neither"
    figure.colorbar(dots, label="Control less grid, after the fit (cm)", extend=extend)
    used, figures = settings(result.residuals), result.statistics
    axes.set_title(
        f"{used['surface'].replace('_', ' ').capitalize()} at {figures['count']:,} points: "
        f"{100 * figures['std_fit']:.1f} cm after a {used['fit']}-parameter fit"
    )
    return figure
