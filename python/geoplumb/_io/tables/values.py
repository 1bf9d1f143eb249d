"""Numbers and angles as people write them. A cell that cannot be read becomes null."""

from collections.abc import Iterable

import polars as pl

_MISSING = r"(?i)^(|nan|na|n/a|#n/a|null|none|-|--|---|\.)$"
_LOOKALIKES = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("º˚", "°"),
    **dict.fromkeys("′’‘´`", "'"),
    **dict.fromkeys("″”“", '"'),
}
_ANGLE = (
    r"^(?<before>[NSEW])?\s*(?<sign>[-+])?\s*(?<degrees>\d{1,3}(?:\.\d*)?)"
    r"(?:(?:\s*[°D:]\s*|[-\s]\s*)(?<minutes>\d{1,2}(?:\.\d*)?)"
    r"(?:(?:\s*['M:]\s*|[-\s]\s*)(?<seconds>\d{1,2}(?:\.\d*)?)\s*(?:\"|'')?|\s*['M])?|\s*°)?"
    r"\s*(?<after>[NSEW])?$"
)
_HEMISPHERES = {"latitude": {"N": 1.0, "S": -1.0}, "longitude": {"E": 1.0, "W": -1.0}}
_OTHER_MARK = {".": ",", ",": "."}


def _escaped(mark: str) -> str:
    return f"[{mark}]"


def _doubtful(mark: str) -> str:
    """A number such as 1,234, whose mark may part thousands or decimals."""
    return rf"^[-+]?[1-9]\d{{0,2}}{_escaped(mark)}\d{{3}}$"


def _grouped(mark: str) -> str:
    """A number whose thousands `mark` may part."""
    other = _escaped(_OTHER_MARK[mark])
    return rf"^[-+]?[1-9]\d{{0,2}}({_escaped(mark)}\d{{3}})+({other}\d*)?$"


def _shows_decimal(text: pl.Series, mark: str) -> bool:
    """Whether a cell has `mark` where it can only be the decimal mark."""
    marked = text.filter(text.str.contains(rf"^[^{mark}]*\d{_escaped(mark)}\d[^.,]*$"))
    return not marked.str.contains(_doubtful(mark)).all()


def decimal_marks(numbers: Iterable[pl.Series], angles: Iterable[pl.Series], separator: str) -> str:
    """The decimal marks that a table's columns of text show."""
    numbers, angles = (
        [column for column in columns if column.dtype == pl.String] for columns in (numbers, angles)
    )
    if not any(column.str.contains(",", literal=True).any() for column in numbers + angles):
        return "."
    marks = "".join(
        mark
        for mark in ".,"
        if any(column.str.contains(mark, literal=True).any() for column in angles)
        or any(_shows_decimal(column, mark) for column in numbers)
    )
    return marks or ("," if separator == ";" else "")


def is_missing(column: pl.Series) -> pl.Series:
    """Which cells say that there is no value."""
    if column.dtype == pl.String:
        return column.str.strip_chars().str.contains(_MISSING).fill_null(True)
    return column.is_nan().fill_null(True) if column.dtype.is_float() else column.is_null()


def is_doubtful(cell: object) -> bool:
    """Whether a cell is a number whose one mark may part thousands or decimals."""
    return bool(pl.Series([str(cell)]).str.contains(_doubtful(".,")).item())


def _plain(text: pl.Series) -> pl.Series:
    return text.str.replace_many(_LOOKALIKES).str.normalize("NFKC").str.strip_chars()


def parse_numbers(column: pl.Series, marks: str) -> pl.Series:
    """A column as Float64, given the table's decimal `marks`."""
    if column.dtype != pl.String:
        return column.cast(pl.Float64, strict=False)
    values = column.cast(pl.Float64, strict=False)
    if marks == "." and values.null_count() == column.null_count():
        return values
    text = _plain(column)
    spaced = text.str.contains(r"^[-+]?\d{1,3}([ ']\d{3})+([.,]\d*)?$").fill_null(False)
    text = text.str.replace_all("[ ']", "").zip_with(spaced, text)
    cleaned = text
    for mark, other in _OTHER_MARK.items():
        doubtful = text.str.contains(_doubtful(mark)).fill_null(False)
        grouped = text.str.contains(_grouped(mark)).fill_null(False) & ~doubtful
        if doubtful.any():
            decimal = marks == mark or (mark == "." and not marks) or _shows_decimal(text, mark)
            whole = other in marks and text.str.contains(r"^[-+]?\d{1,3}$").any()
            if grouped.any() or (whole and not decimal and mark not in marks):
                grouped |= doubtful
            elif not decimal:
                cleaned = cleaned.set(doubtful, None)
        cleaned = cleaned.str.replace_all(mark, "", literal=True).zip_with(grouped, cleaned)
    cleaned = cleaned.str.replace(",", ".", literal=True).str.replace(r"([\d.])[dD]", "${1}e")
    return cleaned.cast(pl.Float64, strict=False)


def parse_angles(column: pl.Series, name: str, sign: float, sexagesimal: bool) -> pl.Series:
    """Latitudes or longitudes in degrees.

    `sign` applies to those without a hemisphere's letter. With `sexagesimal`, a bare decimal
    number is refused, since it may be minutes and seconds packed together.
    """
    if column.dtype != pl.String or not sexagesimal:
        values = column.cast(pl.Float64, strict=False)
        if sexagesimal:
            return values.clear(len(values))
        if column.dtype != pl.String or values.null_count() == column.null_count():
            return values if sign == 1 else 0.0 - values
    text = _plain(column).str.replace(",", ".", literal=True)
    # After minutes marked with m, a small s marks seconds and not the south.
    text = text.str.replace(r"(\dm\s*[\d.]+)s", '${1}"').str.to_uppercase()
    # Some write the seconds' mark over the decimal point.
    text = text.str.replace(r'"\.(\d+)', '.${1}"')
    parts = text.str.extract_groups(_ANGLE).struct.unnest().with_columns(text=text)
    degrees, minutes, seconds = (
        pl.col(part).cast(pl.Float64, strict=False) for part in ("degrees", "minutes", "seconds")
    )
    letter, negative = pl.coalesce("before", "after"), pl.col("sign").eq_missing("-")
    sound = (
        (minutes.is_null() | ((minutes < 60) & (degrees % 1 == 0)))
        & (seconds.is_null() | ((seconds <= 60) & (minutes % 1 == 0)))
        & (pl.col("before").is_null() | pl.col("after").is_null())
        & (letter.is_null() | ~negative)
        & (minutes.is_not_null() | (not sexagesimal))
    )
    direction = (
        pl.when(letter.is_not_null())
        .then(letter.replace_strict(_HEMISPHERES[name], default=None))
        .otherwise(pl.when(negative).then(-sign).otherwise(sign))
    )
    size = degrees + minutes.fill_null(0) / 60 + seconds.fill_null(0) / 3600
    number = pl.col("text").str.replace(r"(\.\d*)D", "${1}E").cast(pl.Float64, strict=False)
    plain = pl.when(not sexagesimal).then(sign * number)
    return parts.select(pl.coalesce(plain, pl.when(sound).then(direction * size))).to_series()


def as_text(column: pl.Series) -> pl.Series:
    """A column of names, in which the number 12.0 is "12"."""
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)


def inferred(column: pl.Series, marks: str) -> pl.Series:
    """A column that nobody asked for: numbers if it holds them and no digit is lost, else text."""
    if column.dtype != pl.String or column.null_count() == len(column):
        return column
    if not column.drop_nulls().head(20).str.contains(r"\d|^NaN$").all():
        return column
    whole = column.cast(pl.Int64, strict=False)
    if whole.null_count() == column.null_count():
        padded = column.str.starts_with("0") & (column != "0")
        return column if padded.any() else whole
    values = parse_numbers(column, marks)
    coded = column.str.contains(r"^[-+]?0\d|^\d+[DEde]\d+$|^\d{16}").any()
    return column if coded or values.null_count() > column.null_count() else values
