"""Refusing work that cannot fit in memory, before any of it is allocated."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from .errors import InputError


@cache
def _memory() -> int:
    """The bytes that this process may use; a terabyte where the system does not tell."""
    limits = [2**40]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def comfortable_memory() -> float:
    """The bytes that a computation may take before it is better done in parts."""
    return min(_memory() / 4, 3 * 2**30)


def require_memory(
    what: str, size: float, cure: str = "choose a smaller region or a wider spacing"
) -> None:
    """Raise `InputError` if `what`, which needs `size` bytes, exceeds the machine's memory."""
    if size > _memory():
        raise InputError(
            f"{what} would need {size / 2**30:,.0f} GiB of memory, "
            f"and there are {_memory() / 2**30:,.0f}; {cure}"
        )
