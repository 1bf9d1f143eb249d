"""Gravimetric deflections tied to observed ones."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from .._batch import Tiles, run
from .._geodesy.arrays import FloatArray
from .._geodesy.errors import warn
from .._geodesy.outcome import Outcome
from .._geodesy.places import Places
from .._io import TableSource, places_of
from .correction import correct
from .gravimetric import DeflectionJob
from .observed import load_deflections


def _deflections(places: Places, outcome: Outcome) -> dict[str, FloatArray]:
    found = {name: np.where(outcome.failed, np.nan, x) for name, x in outcome.columns.items()}
    return {"latitude": places.latitude, "longitude": places.longitude, **found}


def controlled(
    job: DeflectionJob,
    places: Places,
    control: TableSource,
    order: int | None,
    scale_sigmas: bool,
    tiles: Tiles | None = None,
) -> tuple[Outcome, dict[str, Any], pl.DataFrame]:
    """The job's outcome with the correction surface; its settings; the leave-one-out report.

    The control is observed at the surface, wherever the results are. A work directory keeps the
    uncorrected tiles, so it serves any control.
    """
    observed = load_deflections(control)
    stations = places_of(observed)
    job.source.reduction.check(stations)
    outcome, unkept = run(job, places, tiles), tiles and replace(tiles, work_dir=None)
    found = run(replace(job, at_geoid=False), stations, unkept)
    if 0 < (lost := found.failed.sum()) < len(stations):
        warn(f"{lost:,} of {len(stations):,} control stations are left out: {found.causes}")
    at_control = _deflections(stations, found)
    at_targets = _deflections(places, outcome)
    corrected = correct(observed, at_control, at_targets, order=order, scale_sigmas=scale_sigmas)
    used = job.settings | {"correction": corrected.settings}
    columns = outcome.columns | corrected.columns
    for name in ("xi", "eta"):
        columns["cov_xi_eta"] = columns["cov_xi_eta"] * corrected.settings[name]["sigma_scale"]
    return Outcome(columns, outcome.failures), used, corrected.report
