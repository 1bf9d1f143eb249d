"""Where long computations report how far they are."""

from collections.abc import Callable
from contextvars import ContextVar

Listener = Callable[[str, int, int], None]

listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(label: str, done: int, total: int) -> None:
    """Tell the listener, if there is one, that `done` of `total` steps of `label` are done."""
    if (listen := listener.get()) is not None:
        listen(label, done, total)
