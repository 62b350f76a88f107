"""BLAS's own threads are held back during a solve, and restored after it.

The kernels call single-threaded BLAS from their own team. Left alone, the idle threads of NumPy's
and SciPy's libraries would spin against that team and against each other.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.RLock()
_limits: list[int] = []  # one for each solve in progress; the limit is process-wide
_original: list[int] = []


@cache
def _libraries() -> list[Any]:
    """The BLAS libraries that have threads. SCS and CVXOPT ship ones built without any."""
    return [
        library
        for library in ThreadpoolController().select(user_api="blas").lib_controllers
        if getattr(library, "threading_layer", None) not in ("disabled", "sequential")
    ]


def default_threads() -> int:
    """The cores that this process may use, or fewer if the user has limited BLAS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with _lock:
        allowed = _original if _limits else [library.num_threads for library in _libraries()]
        return max(1, min([cores or 1, *filter(None, allowed)]))


@contextmanager
def blas_threads(limit: int) -> Iterator[None]:
    """Limit BLAS. Overlapping solves share the lowest limit, and the last one out restores it."""
    try:
        with _lock:
            if not _limits:
                _original[:] = [library.num_threads for library in _libraries()]
            _limits.append(limit)
            _apply()
        yield
    finally:
        with _lock:
            if limit in _limits:
                _limits.remove(limit)
            _apply()


def _apply() -> None:
    for library, original in zip(_libraries(), _original, strict=True):
        library.set_num_threads(min(_limits, default=original))
        # threadpoolctl 3.8 ignores every thread but the first to set a limit, until that lets go.
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread()
