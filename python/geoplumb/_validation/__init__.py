"""Checking a geoid against GNSS and levelling, fitting it to them, and converting heights."""

from .heights import heights
from .hybrid import hybrid_grid
from .planning import plan_baselines
from .residuals import Validation, validate
from .statistics import relative_accuracy

__all__ = [
    "Validation",
    "heights",
    "hybrid_grid",
    "plan_baselines",
    "relative_accuracy",
    "validate",
]
