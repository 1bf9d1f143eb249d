"""A progress bar for long computations."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ._geodesy.progress import listener

_PATIENCE = 1.0
"""Seconds of work before a bar appears."""


@contextmanager
def progress() -> Iterator[None]:
    """Show the progress of long computations in this block, if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    start = time.monotonic()

    def draw(label: str, done: int, total: int) -> None:
        if time.monotonic() - start < _PATIENCE:
            return
        from rich.console import Console
        from rich.progress_bar import ProgressBar

        console = Console(stderr=True)
        with console.capture() as line:
            console.print(f"{label[:30]:30} ", end="")
            console.print(ProgressBar(max(total, 1), done, width=30), end="")
        # The line is erased after it in the terminal's buffer, so other output starts clean.
        sys.stderr.write(f"\r\x1b[K{line.get()} {done / max(total, 1):4.0%}\r")
        sys.stderr.flush()
        sys.stderr.write("\x1b[K")

    token = listener.set(draw)
    try:
        yield
    finally:
        listener.reset(token)
        sys.stderr.write("\x1b[K" * (time.monotonic() - start >= _PATIENCE))
        sys.stderr.flush()
