"""The gravimetric deflections' methods by name."""

from .._field.scheme import Division
from .._geodesy.checks import require_choice

DeflectionMethod = str
METHODS: dict[str, None] = {"grid": None}


def deflection_division(method: DeflectionMethod) -> Division | None:
    """The division of the cap that a user names; None for the working grid."""
    return METHODS[require_choice("method", method, METHODS)]
