"""The geoid's methods by name."""

from .._field.scheme import Division
from .._geodesy.checks import require_choice
from .ring import Rings
from .zones import GeoidZones

GeoidMethod = str | Rings | GeoidZones
METHODS: dict[str, type[Rings | GeoidZones] | None] = {
    "grid": None,
    "ring": Rings,
    "zones": GeoidZones,
}


def geoid_division(method: GeoidMethod) -> Division | None:
    """The division of the cap that a user names; None for the working grid."""
    if isinstance(method, Rings | GeoidZones):
        return method
    kind = METHODS[require_choice("method", method, METHODS)]
    return kind() if kind else None
