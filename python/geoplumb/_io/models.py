"""Global gravity models in the ICGEM format."""

import calendar
import datetime
import math
import os
import re
from numbers import Real
from typing import TypeAlias

import numpy as np

from .. import _core
from .._geodesy.arrays import BoolArray
from .._geodesy.checks import require_integer
from .._geodesy.errors import InputError, warn
from .._geodesy.memory import require_memory
from .._geodesy.model import GlobalModel
from .files import File, PathLike
from .text import Blocks, open_text, read_header, to_number

ModelSource: TypeAlias = PathLike | GlobalModel
Epoch: TypeAlias = str | float | datetime.date

MAX_DEGREE = 21_600
_EARTH_GM, _EARTH_RADIUS = 3.986e14, 6.378e6
_SHORTEST_ROW = len("gfc 2 0 0 0\n")


def load_model(
    source: ModelSource, *, max_degree: int | None = None, epoch: Epoch | None = None
) -> GlobalModel:
    """The model in a file, or the one given, up to `max_degree`."""
    if not isinstance(source, GlobalModel):
        return read_model(source, max_degree=max_degree, epoch=epoch)
    if epoch is not None:
        raise InputError(f"{source.name} has been read already; give the epoch to read_model")
    return source if max_degree in (None, source.max_degree) else source.truncated(max_degree)


def read_model(
    path: PathLike, *, max_degree: int | None = None, epoch: Epoch | None = None
) -> GlobalModel:
    """Read a model of the Earth's gravity field from an ICGEM .gfc file, which may be zipped.

    Args:
        path: The file, in format 1.0 or 2.0, of degree 2 to 21,600.
        max_degree: Leave out higher degrees. They then take no memory, and no time either if the
            file is static and ordered by degree.
        epoch: The date for a model that varies with time: "2010-06-30", a decimal year or a
            `datetime.date`. Format 2.0 needs one; without it, 1.0 gives its reference values.

    Returns:
        The fully normalised coefficients, with the file's own GM, radius and tide system.

    Raises:
        InputError: The file is damaged or cut off, or describes another body.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a model is the path of a .gfc file, not {type(path).__name__}")
    file, days = File(path), None if epoch is None else _days(epoch)
    with open_text(file) as stream:
        lines, first_line = read_header(file, stream)
        header = {w[0].lower(): w[1] for w in (line.split(None, 1) for line in lines) if w[1:]}
        name = header.get("modelname", file.name.stem)
        gm, radius, claimed = _constants(file, header, name)
        degree = claimed
        if max_degree is not None:
            degree = require_integer(f"max_degree for {name}", max_degree, 2, claimed)
        _require_room(file, degree)
        unnormalised = header.get("norm", "").lower().startswith("un")
        intervals = header.get("format", "").lower().startswith("icgem2")
        reader = _core.GfcReader(first_line, degree, unnormalised, intervals, days)
        blocks, stopped = Blocks(file, stream, whole_lines=True), False
        try:
            stopped = any(reader.feed(block) and degree < claimed for block in blocks)
            (cosine, sine, variances), given, highest = reader.finish()
        except InputError as error:
            raise error if str(error).startswith(file.label) else file.error(error) from None
    if not stopped and _ends_within_row(blocks.tail):
        raise file.error("the file is cut off within its last row")
    shape = (degree + 1, degree + 1)
    _require_complete(file, given.reshape(shape))
    if highest > claimed == degree:
        warn(f"{file.label} has rows to degree {highest}, but its max_degree {claimed} was obeyed")
    cosine[0] += not given[0]
    # Squares overflow where a value is absurd, and the sum is quicker than any search.
    if not cosine[1:] @ cosine[1:] + sine @ sine + abs(cosine[0]) / 10 < 1:
        raise file.error("its coefficients are far too large for the Earth's potential")
    errors = variances if variances.any() and np.isfinite(variances).all() else None
    tide = tide_system(header.get("tide_system", ""))
    return GlobalModel(name, gm, radius, tide, cosine.reshape(shape), sine.reshape(shape), errors)


def tide_system(text: str) -> str:
    """Our name for a tide system in any spelling."""
    spelt = re.sub("[^a-z]", "", text.lower())
    names = {"tide_free": ("tidefree", "nontidal"), "zero_tide": ("zero",), "mean_tide": ("mean",)}
    return next((name for name, start in names.items() if spelt.startswith(start)), "unknown")


def _constants(file: File, header: dict[str, str], name: str) -> tuple[float, float, int]:
    """GM, radius and highest degree, once it is sure that they are the Earth's."""

    def number(*keys: str) -> float:
        text = next((header[key] for key in keys if key in header), None)
        if text is None:
            raise file.error(f"its header lacks {keys[0]}; is it an ICGEM .gfc file?")
        if not math.isfinite(value := to_number(text.split()[0])):
            raise file.error(f"{keys[0]} is {text[:40]!r}, which is not a number")
        return value

    body = header.get("body", "earth").split()[0].lower()
    if not header.get("product_type", "gravity_field").lower().startswith("gravity"):
        raise file.error(f"{name} is a model of {header['product_type']}, and not of gravity")
    gm, radius = number("earth_gravity_constant", "gravity_constant"), number("radius")
    if abs(gm / _EARTH_GM - 1) > 0.01 or abs(radius / _EARTH_RADIUS - 1) > 0.01:
        other = f"of {'the ' * (body == 'moon')}{body.title()}" if body != "earth" else "with"
        raise file.error(
            f"{name} is a model {other} (GM {gm:.6g} m³/s², radius {radius:.7g} m); "
            "geoplumb needs one of the Earth"
        )
    degree = number("max_degree")
    if degree != int(degree) or not 2 <= degree <= MAX_DEGREE:
        raise file.error(f"max_degree is {degree:g}; degrees from 2 to {MAX_DEGREE:,} are read")
    return gm, radius, int(degree)


def _require_room(file: File, degree: int) -> None:
    """Refuses a degree that the file or the memory is too small for, where that would cost."""
    if degree > 360 and file.size is not None and file.size < _SHORTEST_ROW * degree**2 / 2:
        raise file.error(
            f"the file is cut off: {file.size:,} bytes cannot hold a model of degree {degree}"
        )
    require_memory(f"a model of degree {degree}", 17 * (degree + 1) ** 2, "lower --max-degree")


def _ends_within_row(tail: bytes) -> bool:
    """Whether the text stops dead in a number that has not reached its exponent's last digit."""
    key, *numbers = tail.rpartition(b"\n")[2].lower().split() or [b""]
    if key != b"gfc" or len(numbers) < 4 or tail[-1] <= ord(" "):
        return False
    exponents = [bool(re.search(rb"[de][-+]?\d\d+$", number)) for number in numbers[-2:]]
    return exponents == [True, False]


def _require_complete(file: File, given: BoolArray) -> None:
    """By degree or by order, the last coefficient comes last, so a file without it is cut off.

    A model converted from ellipsoidal harmonics stops at an order some way below its degree.
    """
    degree = len(given) - 1
    order = int(np.flatnonzero(given[-1]).max(initial=0))
    converted = 0.95 * degree <= order <= degree - 20 and not given[:, order + 1 :].any()
    if not (given[-1, -1] or converted):
        raise file.error(f"the file is cut off: it lacks the row of degree and order {degree}")
    expected = (degree + 1) * (degree + 2) // 2 - (degree - order) * (degree - order + 1) // 2 - 3
    if missing := expected - np.count_nonzero(given[2:]):
        warn(f"{file.label} lacks {missing:,} of its rows from degree 2 on; they count as zero")


def _days(epoch: Epoch) -> float:
    """The days from 1970 to an epoch."""
    try:
        if isinstance(epoch, str) and re.fullmatch(r"\s*\d{4}(\.\d*)?\s*", epoch):
            epoch = float(epoch)
        if isinstance(epoch, Real):
            year, part = divmod(float(epoch), 1)
            start = datetime.date(int(year), 1, 1)
            return _days(start) + part * (365 + calendar.isleap(start.year))
        moment = datetime.datetime.fromisoformat(str(epoch).strip())
    except (ValueError, OverflowError):
        raise InputError(f"the epoch {epoch!r} is not a date; write 2010-06-30 or 2010.5") from None
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp() / 86_400
