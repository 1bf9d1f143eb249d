"""The shape that every table of results has: the input's rows, new columns, status, settings."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from .arrays import BoolArray
from .errors import InputError

if TYPE_CHECKING:
    import xarray as xr

OK = "ok"
_SETTINGS = "_geoplumb_settings"


def status_column(rows: int, reasons: Mapping[str, BoolArray]) -> pl.Series:
    """For each row the first of `reasons` that holds, else "ok"."""
    codes = np.zeros(rows, dtype=np.uint32)
    for code, holds in reversed(list(enumerate(reasons.values(), start=1))):
        codes[holds] = code
    return pl.Series("status", [OK, *reasons]).gather(codes)


def result_table(
    table: pl.DataFrame,
    columns: Mapping[str, ArrayLike | pl.Series],
    used: Mapping[str, Any],
    failures: Mapping[str, BoolArray] | None = None,
) -> pl.DataFrame:
    """`table` with the result `columns` added, recording the settings `used`.

    An input column that has a result's name is kept as `<name>_input`, and NaN becomes null.
    With `failures`, which maps each reason to its rows, those rows get nulls and there is a
    `status` column.
    """
    added = pl.DataFrame(dict(columns)).with_columns(pl.selectors.float().fill_nan(None))
    if failures is not None:
        status = status_column(added.height, failures)
        added = added.select(pl.when(status == OK).then(pl.all())).with_columns(status)
    taken = {*table.columns, *added.columns}
    for name in added.columns:
        if name in table.columns:
            kept = f"{name}_input"
            while kept in taken:
                kept += "_input"
            taken.add(kept)
            table = table.rename({name: kept})
    return with_settings(table.hstack(added) if table.width else added, used)


def with_settings(table: pl.DataFrame, used: Mapping[str, Any]) -> pl.DataFrame:
    """Record on `table` the settings that made it. They must be fit for JSON."""
    setattr(table, _SETTINGS, dict(used))
    return table


def recorded_settings(table: pl.DataFrame) -> dict[str, Any]:
    """The settings recorded on `table`; empty if it has none."""
    return dict(getattr(table, _SETTINGS, {}))


def settings(result: pl.DataFrame | xr.Dataset) -> dict[str, Any]:
    """The settings that made a result, with those that were chosen from the data.

    A table has them as it is returned or read from Parquet; a table derived from it does not.
    A grid has them as JSON in its attribute `settings`.
    """
    if isinstance(result, pl.DataFrame):
        used = recorded_settings(result)
    else:
        used = json.loads(getattr(result, "attrs", {}).get("settings", "{}"))
    if not used:
        raise InputError("no settings are recorded here; pass a result as geoplumb returned it")
    return used
