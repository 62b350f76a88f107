"""The thread settings of the BLAS libraries in this process.

threadpoolctl finds the libraries. Its setters are used only as a last resort: from version 3.8 on,
OpenBLAS's ignores all threads but one, and MKL's acts on the calling thread alone.
"""

from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController


class Setting(NamedTuple):
    get: Callable[[], int]
    set: Callable[[int], object]


class Libraries(NamedTuple):
    shared: list[Setting]
    """Those that hold for the whole process."""
    local: list[Callable[[int], int]]
    """Each sets a limit for the calling thread, and returns the value that undoes that."""
    limits: list[Callable[[], int]]
    """The limits in the calling thread."""
    for_new_threads: Any
    """OpenMP's C function, if a new thread must call it to be limited; else None."""
    all_openblas: bool


@cache
def libraries() -> Libraries:
    """Those that have threads. SCS and CVXOPT ship ones built without any."""
    shared, local, limits, for_new_threads, all_openblas = [], [], [], None, True
    for library in ThreadpoolController().select(user_api="blas").lib_controllers:
        layer, kind = getattr(library, "threading_layer", None), library.internal_api
        if layer in ("disabled", "sequential"):
            continue
        function, own = partial(_function, library.dynlib), None
        setting = Setting(library.get_num_threads, library.set_num_threads)
        if kind == "mkl":
            own, get = function("MKL_Set_Num_Threads_Local"), function("MKL_Get_Max_Threads")
            shared.append(Setting(partial(_without_own, own, get), function("MKL_Set_Num_Threads")))
        elif kind == "openblas" and layer == "openmp" and function("omp_set_num_threads"):
            setting = Setting(function("omp_get_max_threads"), function("omp_set_num_threads"))
            own, for_new_threads = partial(_exchanged, setting), setting.set
        elif kind == "openblas" and function("openblas_set_num_threads"):
            setting = Setting(*(function(f"openblas_{how}_num_threads") for how in ("get", "set")))
        if own:
            local.append(own)
        else:
            shared.append(setting)
        limits.append(setting.get)
        all_openblas &= kind == "openblas"
    return Libraries(shared, local, limits, for_new_threads, all_openblas)


def _function(library: Any, name: str) -> Any:
    """The wheels of NumPy and SciPy rename OpenBLAS's functions."""
    names = (a + name + b for a, b in product(("", "scipy_"), ("", "64_", "_64")))
    return next((getattr(library, name) for name in names if hasattr(library, name)), None)


def _without_own(set_own: Callable[[int], int], get: Callable[[], int]) -> int:
    own = set_own(0)
    try:
        return get()
    finally:
        set_own(own)


def _exchanged(setting: Setting, limit: int) -> int:
    before = setting.get()
    setting.set(limit)
    return before
