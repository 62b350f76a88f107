"""Refusal of allocations that cannot fit, before the operating system ends the process."""

import os
from functools import cache
from pathlib import Path

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def memory_limit() -> float:
    """Bytes of physical memory, or the container's limit if lower; infinite where unknown."""
    try:
        limit = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError, OSError):
        return float("inf")  # Windows does not overcommit, so the allocation itself fails.
    for name in _CGROUP_LIMITS:
        try:
            limit = min(limit, float(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return limit


def require_memory(size: float, what: str, *details: object) -> None:
    """Raise MemoryError if `size` bytes exceed the machine's memory. `details` fill in `what`."""
    if size > memory_limit():
        raise MemoryError(
            f"{what.format(*details) if details else what} needs {size / 2**30:,.1f} GiB, "
            f"but this machine has {memory_limit() / 2**30:,.1f} GiB"
        )
