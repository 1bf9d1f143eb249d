"""The quantities that files hold: their usual names, their units and the values they can have."""

import math
import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache


def _units(spellings: dict[str, float]) -> dict[str, float]:
    return {unit: factor for words, factor in spellings.items() for unit in words.split()}


UNITS = {
    "degree": _units(
        {
            "deg degs degree degrees dd d dms": 1,
            "rad radian radians": 180 / math.pi,
            "gon gons": 0.9,
        }
    ),
    "m": _units(
        {
            "m metre metres meter meters": 1,
            "km": 1000,
            "dm": 0.1,
            "cm centimetres centimeters": 0.01,
            "mm millimetre millimetres millimeter millimeters": 0.001,
            "ft foot feet": 0.3048,
            "yd yard yards": 0.9144,
            "usft ftus usfoot usfeet ussurveyfoot ussurveyfeet": 1200 / 3937,
        }
    ),
    "mGal": _units(
        {
            "mgal mgals milligal milligals 105ms2 1e5ms2": 1,
            "gal gals cms2": 1e3,
            "ugal microgal": 1e-3,
            "ms2": 1e5,
            "ums2 gu": 0.1,
            "nms2": 1e-4,
        }
    ),
    "arcsec": _units(
        {
            "arcsec arcsecs arcsecond arcseconds asec as sec second seconds": 1,
            "mas": 1e-3,
            "arcmin": 60,
            "deg degree degrees": 3600,
            "rad radian radians": 648_000 / math.pi,
            "urad microrad microradian microradians": 0.648 / math.pi,
            "mgon": 3.24,
            "cc": 0.324,
        }
    ),
}
"""For each of our units, the factors that bring others to it."""


@dataclass(frozen=True)
class Quantity:
    """What a column or a layer may hold.

    Attributes:
        unit: A key of `UNITS`; empty for text.
        low: The least value that it can have on the Earth.
        high: The greatest.
        usual: Other names for it, without blanks or underscores.
        possible: Names that mean it only where it is looked for.
    """

    unit: str
    low: float = -math.inf
    high: float = math.inf
    usual: str = ""
    possible: str = ""


QUANTITIES = {
    "name": Quantity(
        "",
        usual="station stationname stationid stn sta point pointname pointid site sitename "
        "benchmark bm id",
        possible="stationno stationnumber pointno pointnumber pid pt mark label no nr number",
    ),
    "from": Quantity("", usual="fromstation frompoint frombm", possible="start backsight"),
    "to": Quantity("", usual="tostation topoint tobm", possible="end foresight"),
    "latitude": Quantity("degree", -90, 90, "lat geodeticlatitude latdd phi φ breite latitud"),
    "longitude": Quantity(
        "degree", -360, 540, "lon long lng geodeticlongitude londd lambda lam λ länge longitud"
    ),
    "astronomic_latitude": Quantity(
        "degree", -90, 90, "astronomicallatitude astrolatitude astrolat"
    ),
    "astronomic_longitude": Quantity(
        "degree", -360, 540, "astronomicallongitude astrolongitude astrolon astrolong"
    ),
    "easting": Quantity("m", usual="east", possible="x e"),
    "northing": Quantity("m", usual="north", possible="y n"),
    "height": Quantity(
        "m",
        -12_000,
        100_000,
        "elevation elev altitude alt orthometricheight orthoheight hortho horth hmsl höhe",
        "h z ht hgt normalheight topography topo dem dtm",
    ),
    "ellipsoidal_height": Quantity(
        "m",
        -12_000,
        math.inf,
        "ellipsoidheight ellheight ellipsheight ellipht heightellipsoidal heightellipsoid "
        "heightell hell hellips hellipsoid hae geodeticheight heightaboveellipsoid "
        "heightgeometric geometricheight",
        "h",
    ),
    "gravity": Quantity(
        "mGal",
        950_000,
        990_000,
        "observedgravity obsgravity gravityobserved obsgrav gobs obsg grav",
        "g",
    ),
    "free_air_anomaly": Quantity(
        "mGal",
        -5000,
        5000,
        "faa freeair freeairgravity freeairgravityanomaly faanomaly dgfa",
        "fa dg δg deltag anomaly gravityanomaly gravityanomalysa gravityanomalycl",
    ),
    "bouguer_anomaly": Quantity(
        "mGal", -5000, 5000, "bouguer bouguergravity simplebougueranomaly sba dgb", "ba"
    ),
    "gravity_disturbance": Quantity("mGal", -5000, 5000, "gravitydisturbancesa"),
    "terrain_correction": Quantity("mGal", possible="tc"),
    "geoid_height": Quantity(
        "m", -500, 500, "geoid undulation geoidundulation geoidalheight geoidseparation", "n"
    ),
    "height_anomaly": Quantity(
        "m", -500, 500, "zeta ζ quasigeoid quasigeoidheight heightanomalyell"
    ),
    "xi": Quantity("arcsec", usual="ξ ksi"),
    "eta": Quantity("arcsec", usual="η"),
    "height_difference": Quantity("m", usual="heightdiff dh δh deltah"),
    "geoid_height_difference": Quantity("m", possible="dn δn"),
    "distance": Quantity("m", 0, math.inf, possible="dist length"),
}


class Rank(IntEnum):
    """How surely a header means a quantity; the least is the surest."""

    OWN = 0
    USUAL = 1
    POSSIBLE = 2


_SIGMA = (
    "sigma|σ|sig|sd|std dev|std|stdev|stddev|standard deviation|standard error|error|err"
    "|uncertainty"
)
_BRACKETS = r"[(\[{]([^)\]}]*)[)\]}]"
_SIGNS = {"µ": "u", "μ": "u", "°": " deg ", "º": " deg ", '"': " arcsec ", "″": " arcsec "}
_IDLE = {
    "degree": r"in|decimal|dec|positive|n|e|north|east|(wgs|grs|nad|etrs|itrf|gda)\d*|\d\d+",
    "m": r"in|above|mean|sea|level|a?msl|asl|(navd|ngvd|cgvd|egm)\d*|88|29|ahd|odn|orthometric|h|n",
    "mGal": r"in|igsn\d*|71|g|dg|δg",
}
_REVERSED = {"latitude": ("s", "south"), "longitude": ("w", "west")}
_IDENTIFIER = re.compile(
    r"\b(name|id|code|key|label|no|nr|num|number|station|point|site|mark|line|section|loop|sheet"
    r"|project|survey|serial|date|time|from|to|status|source|version)\b"
)


def words_of(text: str) -> list[str]:
    """The words of a header in lower case, with signs for units spelt out."""
    text = unicodedata.normalize("NFKC", text.translate(str.maketrans(_SIGNS)))
    text = re.sub(r"(?i)\b(a\.)?(m\.)?s\.l\b", " msl", text)
    return re.findall(r"[^\W_]+", text.casefold())


def axis_of(name: str) -> str:
    """The word "latitude" or "longitude" for a column of such angles; else empty."""
    return name.removeprefix("astronomic_") if name in QUANTITIES and "itude" in name else ""


def quantity_of(name: str) -> Quantity | None:
    """The quantity of one of our columns. A sigma has the unit of its column."""
    if name != "sigma" and not name.startswith("sigma_"):
        return QUANTITIES.get(name)
    own = QUANTITIES.get(name.removeprefix("sigma_"))
    return Quantity(own.unit if own else "?", 0)


@dataclass(frozen=True)
class Meaning:
    """One way to read a header.

    Attributes:
        name: Our name for the column.
        rank: How sure that is.
        unit: The unit that the header states, as in `UNITS` if it is known; else empty.
        reversed: Whether the header says that values count west or south.
    """

    name: str
    rank: Rank
    unit: str = ""
    reversed: bool = False


_NAMES: dict[str, list[tuple[str, Rank]]] = {}
for _name, _quantity in QUANTITIES.items():
    for _rank, _spellings in zip(
        Rank, (_name.replace("_", ""), _quantity.usual, _quantity.possible), strict=True
    ):
        for _spelling in _spellings.split():
            _NAMES.setdefault(_spelling, []).append((_name, _rank))


def is_unit(text: str) -> bool:
    """Whether `text` is a unit that we know."""
    return any("".join(words_of(text)) in units for units in UNITS.values())


@lru_cache(4096)
def meanings(header: str) -> tuple[Meaning, ...]:
    """What a header may mean: `Elev_ft` is `height` in feet, `SD FAA` is a sigma."""
    if len(header) > 100:
        return ()
    noted = words_of(" ".join(re.findall(_BRACKETS, header)))
    text = " ".join(words_of(re.sub(_BRACKETS, " ", header)))
    if noted and noted[0].startswith("ellips"):
        text, noted = f"ellipsoidal {text}", noted[1:]
    rest = re.sub(rf"^({_SIGMA}|s(?= ))\b( of\b)?|\b({_SIGMA})\b", "", text, count=1)
    sigma, words = rest != text, rest.split()
    if sigma and (not words or is_unit(rest)):
        rank = Rank.OWN if text.startswith("sigma") else Rank.USUAL
        return (Meaning("sigma", rank, "".join(words + noted)),)
    for length in range(len(words), 0, -1):
        found = [
            _with_unit(f"sigma_{name}" if sigma else name, rank, words[length:], noted)
            for name, rank in _NAMES.get("".join(words[:length]), ())
        ]
        if any(found):
            return tuple(meaning for meaning in found if meaning)
    return ()


def _with_unit(name: str, rank: Rank, suffix: list[str], noted: list[str]) -> Meaning | None:
    """A name followed by other words, which must be its unit unless they are in brackets."""
    own = QUANTITIES[name.removeprefix("sigma_")].unit
    if not own:
        return None if suffix or name not in QUANTITIES else Meaning(name, rank)
    if name not in QUANTITIES and own == "degree":
        return None
    backwards = _REVERSED.get(axis_of(name), ())

    def unit(words: list[str]) -> str:
        kept = (
            w for w in words if w not in backwards and not re.fullmatch(_IDLE.get(own, "in"), w)
        )
        return "".join(kept)

    # In `lat_s` the letter is more likely seconds than south.
    if suffix == ["s"] or (unit(suffix) and unit(suffix) not in UNITS[own]):
        return None
    reverse = any(word in backwards for word in suffix + noted)
    return Meaning(name, rank, unit(noted) or unit(suffix), reverse)


def names_something(header: str) -> bool:
    """Whether `header` is a name for one of our columns."""
    return bool(meanings(header))


def is_identifier(header: str) -> bool:
    """Whether a column holds labels, which stay as typed even if they look like numbers."""
    if known := meanings(header):
        return not any(m.name not in QUANTITIES or QUANTITIES[m.name].unit for m in known)
    words = words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))
    return bool(_IDENTIFIER.search(" ".join(words))) and not is_unit(words[-1])
