"""The gravimetric deflections' methods by name."""

from .._field.scheme import Division
from .._geodesy.checks import require_choice
from .zones import DeflectionZones

DeflectionMethod = str | DeflectionZones
METHODS: dict[str, type[DeflectionZones] | None] = {"grid": None, "zones": DeflectionZones}


def deflection_division(method: DeflectionMethod) -> Division | None:
    """The division of the cap that a user names; None for the working grid."""
    if isinstance(method, DeflectionZones):
        return method
    kind = METHODS[require_choice("method", method, METHODS)]
    return kind() if kind else None
