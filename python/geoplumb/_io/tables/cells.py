"""A table's cells as its source has them, before any column is named or checked."""

import io
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from ... import _core
from ..._geodesy.errors import InputError, warn
from ..._geodesy.results import recorded_settings
from ..files import HEAD, File, Reading
from ..quantities import is_identifier, names_something
from ..text import MAX_LINE, decoded, encoding_of, ends_within_number, head_text
from . import epb
from .layout import COMMENT, ROW, SAMPLE, UNCLOSED, Layout, Record, layout_of, layout_of_text

MAX_COLUMNS = 2000
PARQUET_KEY = "geoplumb"
"""Under this key a Parquet file has JSON with `format`, `version`, `settings` and `attributes`."""
PARQUET_FORMAT = 1

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_COUNTS = re.compile(r"(year|month|day|count|order|class|flag|quality|weight)$", re.I)
_TOTALS = r"(?i)^(totals?|sum|mean|average)\b:?$"


@dataclass
class Fault:
    """Rows that cannot be used, and for any of them the reason."""

    rows: pl.Series
    reason: Callable[[int], str]


@dataclass
class Cells:
    """Columns of text or of numbers.

    Attributes:
        label: The file's name, or words for a frame.
        headers: The header of each column, or None if the source has none.
        columns: The columns, whose own names mean nothing.
        place: For a row's index, where a user finds it.
        typed: Whether the source knows the type of each column, as text files do not.
        separator: What parted the cells of a text file.
        faults: What is already known to be wrong.
        recorded: What one of our own results says about itself.
    """

    label: str
    headers: list[str] | None
    columns: list[pl.Series]
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    typed: bool = True
    separator: str = ""
    faults: list[Fault] = field(default_factory=list)
    recorded: dict[str, Any] = field(default_factory=dict)

    def error(self, cause: str) -> InputError:
        """An error about the table as a whole."""
        return InputError(f"{self.label}: {cause}")


def read_cells(source: Any, what: str, reading: Reading) -> Cells:
    """The cells of a `File`, a frame or a mapping. There is at least one row."""
    if not isinstance(source, File):
        cells = _of_frame(_as_frame(source, what), what)
    elif source.head.startswith(b"PAR1"):
        cells = _of_parquet(source)
    elif source.head.startswith(_WORKBOOKS):
        cells = _of_workbook(source)
    else:
        cells = _of_text(source, reading)
    if not cells.columns or not len(cells.columns[0]):
        raise cells.error("the table is empty: it has no rows of data")
    return cells


def _as_frame(source: Any, what: str) -> pl.DataFrame:
    if isinstance(source, pl.DataFrame):
        return source
    if isinstance(source, pl.LazyFrame):
        return source.collect()
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        named = [name for name in source.index.names if name and name not in source.columns]
        items = (source.reset_index(named) if named else source).items()
    elif isinstance(source, Mapping):
        items = source.items()
    elif isinstance(source, np.ndarray) and source.dtype.names:
        items = ((name, source[name]) for name in source.dtype.names)
    else:
        raise InputError(
            f"{what} must be a path, a polars or pandas frame or a dict of arrays, "
            f"not {type(source).__name__}"
        )
    try:
        columns = {str(name): _as_series(values) for name, values in items}
        lengths = {name: len(c) for name, c in columns.items() if isinstance(c, pl.Series)}
        if len(set(lengths.values())) > 1:
            raise InputError(f"its columns differ in length: {lengths}")
        return pl.DataFrame(columns)
    except (TypeError, ValueError, OverflowError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{what}: {error}") from None


def _as_series(values: Any) -> Any:
    """A column, or a single value that stands for one."""
    if isinstance(values, pl.Series):
        return values
    if hasattr(values, "isna") and values.to_numpy().dtype == object:
        values = values.to_numpy(dtype=object, na_value=None)
    if isinstance(values, list | tuple | range):
        return pl.Series(values, strict=False)
    if np.ma.isMaskedArray(values):
        return pl.Series(values.tolist())
    array = np.asarray(values)
    if array.ndim > 1:
        raise InputError(f"a column has {array.ndim} dimensions; flatten it")
    if array.ndim == 0:
        return array.item()
    native = array.astype(array.dtype.newbyteorder("="), copy=False)
    return pl.Series(array.tolist() if array.dtype == object else native, strict=False)


def _of_frame(frame: pl.DataFrame, label: str) -> Cells:
    recorded = {"settings": recorded_settings(frame)}
    return Cells(label, frame.columns, frame.get_columns(), recorded=recorded)


def _of_parquet(file: File) -> Cells:
    content = file.content()
    try:
        cells = _of_frame(pl.read_parquet(io.BytesIO(content)), file.label)
        cells.recorded = json.loads(
            pl.read_parquet_metadata(io.BytesIO(content)).get(PARQUET_KEY, "{}")
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError) as error:
        raise file.error(f"the Parquet file is cut off or damaged ({error})") from None
    if cells.recorded.get("format", PARQUET_FORMAT) != PARQUET_FORMAT:
        warn(f"{file.label} was written by a later geoplumb; its settings are not read")
        cells.recorded = {}
    return cells


def _of_workbook(file: File) -> Cells:
    """The first sheet that has our names in it; else the first that has anything."""
    import fastexcel

    sheets = []
    try:
        book = fastexcel.read_excel(file.content())
        for name in book.sheet_names:
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if not sheet.width:
                continue
            texts = sheet.to_polars().select(pl.all().str.strip_chars().replace("", None))
            rows = texts.with_row_index("line", 1).filter(
                pl.any_horizontal(pl.exclude("line").is_not_null())
            )
            sample = rows.head(SAMPLE).fill_null("").iter_rows()
            layout = layout_of([Record(line, ROW, list(cells)) for line, *cells in sample], "\t")
            sheets.append((layout, rows))
    except (fastexcel.FastExcelError, pl.exceptions.PolarsError) as error:
        cause = str(error).splitlines()[0]
        raise file.error(f"the workbook is cut off or damaged ({cause})") from None
    if not sheets:
        raise file.error("the workbook is empty")
    layout, rows = max(sheets, key=lambda s: sum(map(names_something, s[0].headers or [])) >= 2)
    lines, *columns = rows.filter(pl.col("line") >= layout.first_line).get_columns()
    headers = layout.headers and (layout.headers + [""] * len(columns))[: len(columns)]
    cells = Cells(file.label, headers, columns, lambda row: f"row {lines[row]}", typed=False)
    return _with_totals_marked(cells)


def _of_text(file: File, reading: Reading) -> Cells:
    sample = head_text(file)
    if stray := re.search(r"[\0-\x08\x1e\x1f]", sample):
        line = sample.count("\n", 0, stray.start()) + 1
        raise file.error(
            f"line {line}: it has bytes that are not text; a table is expected here, "
            "so check the order of the files"
        )
    if epb.recognises(sample):
        table, lines, bad = epb.read(_whole_text(file))
        cells = _of_frame(table, file.label)
        cells.place = lambda row: f"line {lines[row]}"
        cells.faults.append(Fault(bad, lambda _: "this is not an 80-column record of the EPB file"))
        return cells
    if len(file.head) == HEAD:
        sample = sample.rpartition("\n")[0] or sample
    layout = layout_of_text(sample)
    if layout.width > MAX_COLUMNS:
        raise file.error(f"it has {layout.width:,} columns; at most {MAX_COLUMNS:,} are read")
    if not layout.width:
        raise file.error("the table is empty: it has no rows of data")
    cells = _of_clean_text(file, layout, reading) or _of_any_text(file, layout)
    if file.size is not None and len(cells.columns[0]) >= 10:
        _warn_if_cut_off(file, file.size, layout.separator)
    cells.columns = [_unguarded(column) for column in cells.columns]
    cells.headers = cells.headers and _unguarded(pl.Series(cells.headers)).to_list()
    return _with_totals_marked(cells)


def _warn_if_cut_off(file: File, size: int, separator: str) -> None:
    with file.open() as stream:
        stream.seek(max(size - 2000, 0))
        tail = stream.read().replace(separator.encode(), b" ")
    if tail[-1:] in b"0123456789." and ends_within_number(tail):
        warn(f"{file.label} may be cut off: it stops at a number with fewer decimals than the rest")


def _has_start(column: pl.Series, pattern: str) -> bool:
    """Whether a cell of text begins as `pattern` says, with a character that sorts before 0."""
    # The least cell is found much sooner than a match.
    least = column.min() if column.dtype == pl.String else None
    return isinstance(least, str) and least < "0" and column.str.contains(pattern).any()


def _trimmed(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column
    if _has_start(column, r"^\s|^$") or column.str.ends_with(" ").any():
        return column.str.strip_chars().replace("", None)
    return column


def _unguarded(column: pl.Series) -> pl.Series:
    """Text without the apostrophe that kept a spreadsheet from taking it for a formula."""
    if _has_start(column, "^'"):
        return column.str.replace(r"^'('*[-+=@\t\r])", "$1")
    return column


def _whole_text(file: File) -> str:
    content = file.content()
    encoding = encoding_of(content)
    text = decoded(content, encoding)

    def line(position: int) -> int:
        return text.count("\n", 0, position) + 1

    for letter in "\0\x1e\x1f":
        if letter in text:
            raise file.error(f"line {line(text.index(letter))}: it has bytes that are not text")
    # A line that is too long spans one of these marks.
    for mark in range(MAX_LINE, len(text), MAX_LINE):
        start, end = text.rfind("\n", 0, mark) + 1, text.find("\n", mark)
        if (end if end >= 0 else len(text)) - start > MAX_LINE:
            raise file.error(f"line {line(mark)}: it is longer than {MAX_LINE:,} characters")
    if encoding == "cp1252" and (word := re.search("[À-ÿ]{3,}|[¡-¯¶-¿]{2}|\ufffd", text)):
        warn(
            f"{file.label} is not UTF-8 and was read as Windows-1252, which gives {word[0]!r} on "
            f"line {line(word.start())}; if that is wrong, save the file as UTF-8"
        )
    return text


def _split(file: File, layout: Layout) -> pl.DataFrame:
    """Columns `line`, `kind` and `count`, and then the cells, as text."""
    tidied = _core.tidy_records(
        _whole_text(file), layout.separator, layout.first_line, layout.width
    )
    schema: dict[str, Any] = dict.fromkeys(("line", "kind", "count"), pl.UInt32)
    schema |= {str(column): pl.String for column in range(layout.width)}
    if not tidied:
        return pl.DataFrame(schema=schema)
    return pl.read_csv(
        tidied, has_header=False, separator="\x1f", eol_char="\x1e", quote_char=None, schema=schema
    )


def _of_clean_text(file: File, layout: Layout, reading: Reading) -> Cells | None:
    """The cells as polars reads them, if there is nothing about the file that needs more care."""
    headers, rows = layout.headers, layout.rows
    if (
        not (file.plain and headers and rows and layout.separator.strip(" "))
        or len(file.head) < HEAD
        or reading.columns is not None
        or not encoding_of(file.head, whole=False).startswith("utf-8")
        or re.search(rb"\r[^\n]", file.head)
        or any(len(row.cells) != layout.width for row in rows)
    ):
        return None
    schema: dict[str, Any] = {}
    for column, header in enumerate(headers):
        sample = "\n".join(row.cells[column] for row in rows)
        numeric = not re.search(r"(?m)[^-+.\deE\n]|^-?0\d", sample) and not is_identifier(header)
        if numeric and ("." in sample or names_something(header)):
            schema[str(column)] = pl.Float64
        else:
            schema[str(column)] = pl.Int64 if numeric and _COUNTS.match(header) else pl.String
    try:
        frame = pl.read_csv(
            file.path.absolute(),
            has_header=False,
            separator=layout.separator,
            skip_lines=rows[0].line - 1,
            schema=schema,
            glob=False,
        )
    except (pl.exceptions.PolarsError, OSError):
        return None
    columns = frame.get_columns()
    # Short and blank rows leave the last column empty, and a comment may pass for a name.
    if columns[-1].has_nulls() or _has_start(columns[0], r"^\s*[#%!/]"):
        return None
    columns = [_trimmed(column) for column in columns]
    lines = cache(lambda: _split(file, layout).filter(kind=ROW)["line"])

    def place(row: int) -> str:
        return f"line {lines()[min(row, len(lines()) - 1)]}"

    return Cells(file.label, list(headers), columns, place, False, layout.separator)


def _of_any_text(file: File, layout: Layout) -> Cells:
    records, width = _split(file, layout), layout.width
    doubtful = records.filter(
        pl.col("kind") == COMMENT, pl.col("count") == width, pl.col("0").str.contains(r"^#\d+$")
    )
    if doubtful.height and layout.headers and is_identifier(layout.headers[0]):
        warn(
            f"{file.label}, line {doubtful['line'][0]}: a line that begins with # is a comment; "
            f'if {doubtful["0"][0]} is a name, put it in "quotes"'
        )
    lines, kinds, counts, *columns = records.filter(pl.col("kind") != COMMENT).get_columns()
    # Remarks at the end of a row may be left off; a number that is missing may have moved.
    needed = width
    while needed > 1 and layout.separator.strip(" ") and _is_remark(columns[needed - 1]):
        needed -= 1

    def miscounted(row: int) -> str:
        cause = f"it has {counts[row]} cells, where the table has {width} columns"
        if counts[row] < width:
            return f"{cause}; is the file cut off?" if row == len(counts) - 1 else cause
        return f'{cause}; put "quotes" around a cell that has the separator in it'

    faults = [
        Fault(kinds == UNCLOSED, lambda _: "a quotation mark opens a cell and none closes it"),
        Fault((counts < needed) | (counts > width), miscounted),
    ]
    headers = layout.headers and list(layout.headers)
    return Cells(
        file.label,
        headers,
        columns,
        lambda row: f"line {lines[row]}",
        False,
        layout.separator,
        faults,
    )


def _is_remark(column: pl.Series) -> bool:
    return not column.drop_nulls().head(SAMPLE).str.contains(r"^[-+−]?[\d.,]+([eE].*)?$").any()


def _with_totals_marked(cells: Cells) -> Cells:
    """Marks a last row that a spreadsheet has summed."""
    first = cells.columns[0] if cells.columns else pl.Series()
    if first.dtype == pl.String and len(first) > 1 and re.match(_TOTALS, first[-1] or ""):
        last = pl.int_range(len(first), eager=True) == len(first) - 1
        cells.faults.append(Fault(last, lambda _: f"the row {first[-1]!r} is a summary; delete it"))
    return cells
