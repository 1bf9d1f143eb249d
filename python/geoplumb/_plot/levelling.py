"""Gravity corrections along lines, and over the cells of a survey."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from .._geodesy.arrays import FloatArray, floats
from .._geodesy.checks import require_choice
from .._geodesy.errors import InputError, warn
from .._geodesy.region import Region
from .._geodesy.results import settings
from .._levelling.cells import ROUGH, SurveyCorrections
from .._levelling.conventions import CORRECTIONS
from .._levelling.corrections import Levelling
from .figure import map_axes, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LINES = 6
_MOST_ROSES = 400
_STYLES = {"helmert": ("#c0392b", "-"), "vignal": ("#1f6fb2", "--"), "dynamic": ("#2e8b57", ":")}


def _draw_line(axes: Axes, marks: pl.DataFrame) -> None:
    distance, error = floats(marks["distance_km"]), floats(marks["sigma_levelling_mm"])
    axes.fill_between(distance, -error, error, color="0.88", label="Standard error of levelling")
    axes.axhline(0, color="0.5", linewidth=0.6)
    marker = "." if marks.height <= 100 else ""
    for system, (colour, dashes) in _STYLES.items():
        value, sigma = floats(marks[f"{system}_mm"]), floats(marks[f"sigma_{system}_mm"])
        axes.fill_between(distance, value - sigma, value + sigma, color=colour, alpha=0.2, lw=0)
        axes.plot(
            distance, value, ls=dashes, marker=marker, color=colour, label=f"{system.title()} ± σ"
        )
    axes.set(xlabel="Distance (km)", ylabel="Accumulated correction (mm)", xmargin=0)


def plot_levelling(result: Levelling) -> Figure:
    """Draw accumulated corrections beside the error of levelling (Nassar 1977, Figure 6-2).

    Each of the first six lines gets a panel.
    """
    if not isinstance(result, Levelling):
        raise InputError("plot_levelling takes the whole result of levelling")
    named = "line" in result.marks.columns
    lines = result.marks.partition_by("line") if named else [result.marks]
    if len(lines) > _MOST_LINES:
        warn(f"the plot shows the first {_MOST_LINES} of {len(lines):,} lines")
        lines = lines[:_MOST_LINES]
    figure = new_figure(7.5, 1.8 + 2.4 * len(lines))
    for panel, marks in enumerate(lines, start=1):
        axes = figure.add_subplot(len(lines), 1, panel)
        _draw_line(axes, marks)
        axes.set_title(f"Line {marks['line'][0]}" if named else "Gravity corrections")
    figure.axes[0].legend()
    return figure


def _cell_axes(
    result: SurveyCorrections, height_system: str
) -> tuple[Figure, Axes, FloatArray, FloatArray]:
    """A map of the cells' extent, and the cells' centres on it."""
    if not isinstance(result, SurveyCorrections):
        raise InputError("this plot takes the whole result of survey_corrections")
    require_choice("height_system", height_system, CORRECTIONS)
    latitude, longitude = floats(result.cells["latitude"]), floats(result.cells["longitude"])
    longitude = longitude + 360 * (longitude < longitude[0])
    box = Region(longitude.min(), longitude.max(), latitude.min(), latitude.max())
    half = settings(result.cells)["spacing"] / 2
    figure = new_figure(7.5, 6.5)
    axes = map_axes(figure, latitude)
    axes.set(xlim=(box.west - half, box.east + half), ylim=(box.south - half, box.north + half))
    return figure, axes, latitude, longitude


def plot_correction_roses(result: SurveyCorrections, *, height_system: str = "helmert") -> Figure:
    """Draw in each cell the size of a correction by azimuth (Nassar 1977, Figures 7-9 to 7-20).

    Each rose has its own scale, and is labelled with its largest value in mm/km. Where it reaches
    beyond its circle the correction is significant. Rough cells are pale.

    Args:
        result: Of `survey_corrections`, with at most 400 cells that have corrections.
        height_system: "helmert", "vignal" or "dynamic".
    """
    from matplotlib.collections import PolyCollection

    figure, axes, latitude, longitude = _cell_axes(result, height_system)
    used, height_system = settings(result.cells), height_system.lower()
    limit, step = used["significant_above_mm_per_km"], used["spacing"]
    size = np.abs(floats(result.azimuths[f"{height_system}_mm_per_km"])).reshape(len(latitude), -1)
    drawn = np.isfinite(size[:, 0])
    if drawn.sum() > _MOST_ROSES:
        raise InputError(
            f"{drawn.sum():,} roses do not fit one figure; draw the map, or a smaller region"
        )
    size, centres = size[drawn], np.column_stack([longitude, latitude])[drawn]
    largest = size.max(axis=1)
    scale = 0.46 * step / np.maximum(largest, limit)[:, None]

    def outlines(radii: FloatArray) -> list[FloatArray]:
        angle = np.linspace(0, 2 * math.pi, radii.shape[1], endpoint=False)
        unit = np.column_stack([np.sin(angle), np.cos(angle) / float(axes.get_aspect())])
        return list(centres[:, None] + (scale * radii)[..., None] * unit)

    colour, rough = _STYLES[height_system][0], (result.cells["status"] == ROUGH).to_numpy()[drawn]
    faces = [(colour, 0.12 if pale else 0.5) for pale in rough]
    axes.add_collection(PolyCollection(outlines(size), facecolors=faces, edgecolors=colour, lw=0.6))
    circles = outlines(np.full((len(size), 48), limit))
    axes.add_collection(PolyCollection(circles, facecolors="none", edgecolors="black", lw=0.6))
    if len(size) <= 100:
        for (east, north), value in zip(centres - 0.47 * step, largest, strict=True):
            axes.text(east, north, f"{value:.2f}", fontsize=6)
    axes.vlines(np.unique(longitude) + step / 2, *axes.get_ylim(), colors="0.8", linewidth=0.5)
    axes.hlines(np.unique(latitude) + step / 2, *axes.get_xlim(), colors="0.8", linewidth=0.5)
    axes.set_title(
        f"{height_system.title()} correction by azimuth, with its largest in mm/km\n"
        f"Circles: {limit:.2g} mm/km. Pale: too rough",
        fontsize=10,
    )
    return figure


def plot_correction_map(result: SurveyCorrections, *, height_system: str = "helmert") -> Figure:
    """Map the size of each cell's largest correction, with a stroke in its direction.

    The colours turn from blue to red where it becomes significant. Rough cells have a cross.

    Args:
        result: Of `survey_corrections`.
        height_system: "helmert", "vignal" or "dynamic".
    """
    from matplotlib.colors import LogNorm

    figure, axes, latitude, longitude = _cell_axes(result, height_system)
    used, cells, height_system = settings(result.cells), result.cells, height_system.lower()
    limit, step = used["significant_above_mm_per_km"], used["spacing"]
    size = np.abs(floats(cells[f"max_{height_system}_mm_per_km"]))
    reach = max(float(np.nanmax(size, initial=0)) / limit, 10)
    east, north = (
        np.append(np.unique(x) - step / 2, x.max() + step / 2) for x in (longitude, latitude)
    )
    mesh = axes.pcolormesh(
        east,
        north,
        size.clip(limit / reach).reshape(len(north) - 1, -1),
        cmap="coolwarm",
        norm=LogNorm(limit / reach, limit * reach),
    )
    bar = figure.colorbar(mesh, label=f"Largest correction (mm/km), significant above {limit:.2g}")
    bar.ax.axhline(limit, color="black", linewidth=1)
    if cells.height <= 10 * _MOST_ROSES:
        angle = np.radians(floats(cells[f"azimuth_{height_system}"]))
        across, up = 0.45 * step * np.sin(angle), 0.45 * step * np.cos(angle)
        up /= float(axes.get_aspect())
        axes.plot([longitude, longitude + across], [latitude, latitude + up], "k-", linewidth=0.8)
        rough = (cells["status"] == ROUGH).to_numpy()
        axes.plot(longitude[rough], latitude[rough], "kx", markersize=4)
    axes.set_title(
        f"{height_system.title()} correction and its direction\n"
        "Crosses: too rough. White: no result",
        fontsize=10,
    )
    return figure
