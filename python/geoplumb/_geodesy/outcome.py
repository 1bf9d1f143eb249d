"""What a job gives at some places, before it is a table or a grid."""

from dataclasses import dataclass

import numpy as np

from .arrays import BoolArray, FloatArray
from .results import status_column

Failures = dict[str, BoolArray]
"""For each cause of failure, the places that have it."""


def any_of(failures: Failures) -> BoolArray:
    """The places that fail for any cause."""
    return np.asarray(np.logical_or.reduce(list(failures.values())), dtype=bool)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Result columns, and for each cause of failure the places that have it."""

    columns: dict[str, FloatArray]
    failures: Failures

    @property
    def failed(self) -> BoolArray:
        """The places that fail for any cause."""
        return any_of(self.failures)

    @property
    def causes(self) -> str:
        """Why those fail, in words for a message."""
        status = status_column(len(self.failed), self.failures)
        return "; ".join(status.filter(self.failed).unique(maintain_order=True))

    def spread(self, chosen: BoolArray) -> "Outcome":
        """Among more places, of which these are the `chosen`. The others get NaN, and no cause."""
        if chosen.all():
            return self
        columns = {name: np.full(len(chosen), np.nan) for name in self.columns}
        failures = {cause: np.zeros(len(chosen), dtype=bool) for cause in self.failures}
        for name, values in self.columns.items():
            columns[name][chosen] = values
        for cause, holds in self.failures.items():
            failures[cause][chosen] = holds
        return Outcome(columns, failures)
