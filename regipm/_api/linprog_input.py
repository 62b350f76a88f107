"""The `Problem` that `linprog`'s arguments describe. Each matrix is checked once, by its name."""

from typing import Any

import numpy as np

from regipm._kernels.api.boxes import read_array, read_listed
from regipm._kernels.matrix.values import extremes
from regipm._types import NO_VALUES, Vector
from regipm.matrix.distributed import is_dask_array
from regipm.matrix.stacking import stacked
from regipm.matrix.storage import is_sparse
from regipm.matrix.validate import (
    INFINITE_BOUND,
    finite_vector,
    real_array,
    real_matrix,
    require_finite,
)
from regipm.problem import Problem


def problem_of(
    c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any
) -> tuple[Problem, int]:
    """The problem, with the rows of `A_ub` above those of `A_eq`, and the number of the former."""
    c = squeezed_vector("c", c)
    if not c.size:
        raise ValueError("c must have at least one entry")
    A_ub, b_ub = _rows("ub", A_ub, b_ub, c.size)
    A_eq, b_eq = _rows("eq", A_eq, b_eq, c.size)
    n, end = c.size, c.size + b_ub.size
    limits = np.empty((2, end + b_eq.size))
    _box(bounds, limits[0, :n], limits[1, :n])
    limits[0, n:end], limits[1, n:end], limits[:, end:] = -np.inf, b_ub, b_eq
    if extremes(b_ub)[1] >= INFINITE_BOUND:
        limits[1, n:end][b_ub >= INFINITE_BOUND] = np.inf

    def scan() -> None:
        require_finite("A_ub", A_ub)
        require_finite("A_eq", A_eq)

    return Problem._of_checked(c, stacked(A_ub, A_eq), limits, scan), b_ub.size


def squeezed_vector(name: str, value: Any, size: int | None = None) -> Vector:
    """A finite vector, which may be given as a scalar, a single row or a single column."""
    if type(value) is not np.ndarray or value.ndim != 1:
        value = np.atleast_1d(real_array(name, value).squeeze())
    return finite_vector(name, value, size)


def _rows(kind: str, A: Any, b: Any, columns: int) -> tuple[Any, Vector]:
    """The checked `A_ub` and `b_ub`, or `A_eq` and `b_eq`; they have no rows if absent."""
    if not (A is None or type(A) is np.ndarray or is_sparse(A) or is_dask_array(A)):
        A = real_array(f"A_{kind}", A)
    if A is None or A.shape == (0,):
        if b is not None and real_array(f"b_{kind}", b).size:
            raise ValueError(f"b_{kind} is given without A_{kind}")
        return np.empty((0, columns)), NO_VALUES
    A = real_matrix(f"A_{kind}", A)
    if A.shape[1] != columns:
        raise ValueError(
            f"A_{kind} must have {columns} columns, one for each entry of c, "
            f"but has shape {A.shape}"
        )
    if b is None and A.shape[0]:
        raise ValueError(f"A_{kind} is given without b_{kind}")
    b = squeezed_vector(f"b_{kind}", () if b is None else b, A.shape[0])
    least, largest = extremes(b)
    if least <= -INFINITE_BOUND or (kind == "eq" and largest >= INFINITE_BOUND):
        row = np.argmax((np.abs(b) if kind == "eq" else -b) >= INFINITE_BOUND)
        raise ValueError(
            f"b_{kind}[{row}] is {b[row]}; no finite value meets it (1e20 and beyond is infinite)"
        )
    return A, b


def _box(bounds: Any, lower: Vector, upper: Vector) -> None:
    """Fill in the bounds from one pair, or a pair a variable. None and NaN mean no bound."""
    if read_listed(bounds, lower, upper, INFINITE_BOUND):
        return
    pairs, columns = real_array("bounds", () if bounds is None else bounds), len(lower)
    if not pairs.size:
        pairs = np.array([0, np.inf])
    if pairs.shape in ((2,), (2, 1)):
        pairs = pairs.reshape(1, 2)
    if pairs.shape not in ((1, 2), (columns, 2)):
        raise ValueError(
            f"bounds must be one (lower, upper) pair or have shape ({columns}, 2), "
            f"but has shape {pairs.shape}"
        )
    read_array(pairs.astype(np.float64, copy=False), lower, upper, INFINITE_BOUND)
