"""The one reader of tables."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeAlias

import os
import polars as pl

from .._geodesy.errors import InputError

TableSource: TypeAlias = Any
"""A path, a polars or pandas frame, or a dict of arrays."""

_NAMES = ("name", "from", "to")


def load_table(
    source: TableSource,
    what: str,
    *,
    required: Collection[str] = (),
    optional: Collection[str] = (),
    nullable: Collection[str] = (),
    sigma_of: str | None = None,
) -> pl.DataFrame:
    """`source` under our column names, with the columns asked for checked."""
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        what = str(path)
        try:
            if path.suffix == ".parquet":
                table = pl.read_parquet(path)
            else:
                table = pl.read_csv(
                    path,
                    schema_overrides=dict.fromkeys(_NAMES, pl.String),
                    infer_schema_length=None,
                )
        except (OSError, pl.exceptions.PolarsError) as error:
            raise InputError(f"cannot read {path}: {error}") from None
    elif isinstance(source, pl.DataFrame):
        table = source
    else:
        table = pl.DataFrame(
            {
                k: source[k].to_numpy() if hasattr(source[k], "to_numpy") else source[k]
                for k in source
            },
            strict=False,
        )
    if table.is_empty():
        raise InputError(f"{what} has no rows")
    if sigma_of and "sigma" in table.columns and f"sigma_{sigma_of}" not in table.columns:
        table = table.rename({"sigma": f"sigma_{sigma_of}"})
    for name in required:
        if name not in table.columns:
            raise InputError(f"{what} has no column {name}; it has {', '.join(table.columns)}")
    for name in (*required, *optional):
        if name not in table.columns:
            continue
        if name in _NAMES:
            table = table.with_columns(pl.col(name).cast(pl.String))
            continue
        values = table[name].cast(pl.Float64, strict=False).fill_nan(None)
        bad = ~values.is_finite()
        if name == "latitude":
            bad |= values.abs() > 90
        if name.startswith("sigma"):
            bad |= values < 0
        bad = bad.fill_null(name not in nullable)
        if bad.any():
            row = bad.arg_true()[0]
            raise InputError(f"{what}, line {row + 2}: {name} cannot be {table[name][row]}")
        table = table.with_columns(values)
    return table


def read_table(source: TableSource) -> pl.DataFrame:
    """Read a table."""
    return load_table(source, "the table", optional=("latitude", "longitude"))
