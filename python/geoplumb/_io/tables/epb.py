"""The point gravity file of the Earth Physics Branch (Nassar 1977, Appendix II, Table II-1)."""

import re

import polars as pl

_FOOT = 0.3048
_RECORD = r"^[+D][ \d]{10}.[-+ \d.]{8}.[-+ \d.]{9}.[-+ \d.]{7}.{3}[-+ \d.]{7}..[ \d.]{9}[-+ \d.]{7}"

# For the accuracy factor of column 40, in feet; 0 is unknown.
_ACCURACY_BEFORE_1969 = {"1": 3.0, "2": 10.0, "3": 25.0, "4": 100.0}
_ACCURACY_SINCE_1969 = {"1": 0.1, "2": 1.0, "3": 3.0, "4": 10.0, "5": 25.0, "6": 100.0}
_WORST_ACCURACY = 100.0


def recognises(sample: str) -> bool:
    """Whether a text begins with such records."""
    lines = [line for line in sample.split("\n", 20)[:20] if line.strip() and line[0] != "*"]
    matching = sum(bool(re.match(_RECORD, line)) and len(line.rstrip()) <= 80 for line in lines)
    return 2 * matching > len(lines)


def _text(first: int, last: int) -> pl.Expr:
    return pl.col("record").str.slice(first - 1, last - first + 1).str.strip_chars()


def _number(first: int, last: int, decimals: int) -> pl.Expr:
    """A Fortran F field, whose decimal point may be implied."""
    text = _text(first, last)
    value = text.cast(pl.Float64, strict=False)
    return pl.when(text.str.contains(".", literal=True)).then(value).otherwise(value / 10**decimals)


def read(text: str) -> tuple[pl.DataFrame, pl.Series, pl.Series]:
    """The stations in our units, the line of each, and which lines are not records.

    As the Gravity Division advised, deleted records and anomalies of -0.0 are left out, and an
    accuracy factor "-" is 1. A height of unknown accuracy counts as one of the worst class.
    """
    records = pl.DataFrame({"record": text.split("\n")}).with_row_index("line", 1)
    unusable = _text(60, 66).str.contains(r"^-[0.]+$")
    records = records.filter(~pl.col("record").str.contains(r"^([*D]|\s*$)") & ~unusable)
    year = 1900 + _text(7, 8).cast(pl.Int64, strict=False)
    factor = _text(40, 40).replace("-", "1")
    sigma_height = _FOOT * (
        pl.when(year < 1969)
        .then(factor.replace_strict(_ACCURACY_BEFORE_1969, default=_WORST_ACCURACY))
        .otherwise(factor.replace_strict(_ACCURACY_SINCE_1969, default=_WORST_ACCURACY))
    )
    gravity = _number(51, 59, 5)
    table = records.select(
        name=_text(2, 6),
        latitude=_number(13, 20, 5),
        longitude_west=_number(22, 30, 5),
        height=_FOOT * _number(32, 38, 1),
        sigma_height=sigma_height,
        gravity=pl.when(gravity > 0).then(1000 * gravity),
        free_air_anomaly=_number(60, 66, 2),
        # Eq. II-4.
        sigma_free_air_anomaly=(0.05**2 + (0.3086 * sigma_height) ** 2).sqrt(),
        complete_bouguer_anomaly=_number(67, 73, 2),
        terrain_correction=_number(74, 78, 2),
        depth=_FOOT * _number(42, 48, 1),
        year=year,
        project=_text(9, 11),
    )
    return table, records["line"], ~records["record"].str.contains(_RECORD)
