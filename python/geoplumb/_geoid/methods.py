"""The geoid's methods by name."""

from .._field.scheme import Division
from .._geodesy.checks import require_choice
from .ring import Rings

GeoidMethod = str | Rings
METHODS: dict[str, type[Rings] | None] = {"grid": None, "ring": Rings}


def geoid_division(method: GeoidMethod) -> Division | None:
    """The division of the cap that a user names; None for the working grid."""
    if isinstance(method, Rings):
        return method
    kind = METHODS[require_choice("method", method, METHODS)]
    return kind() if kind else None
