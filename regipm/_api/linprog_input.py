"""The `Problem` that `linprog`'s arguments describe. Each matrix is checked once, by its name."""

from typing import Any

import numpy as np

from regipm._host.memory import require_memory
from regipm._kernels.api.boxes import read_array, read_listed
from regipm._kernels.matrix.values import extremes
from regipm._types import NO_VALUES, Array, Vector
from regipm.matrix.distributed import Distributed, is_dask_array
from regipm.matrix.storage import is_large_map, is_sparse
from regipm.matrix.streamed import Stack
from regipm.matrix.validate import (
    INFINITE_BOUND,
    finite_vector,
    real_array,
    real_matrix,
    require_finite,
)
from regipm.problem import Problem

_SMALL = 1 << 16  # entries that need no thought
_DENSE_BYTES = 8  # an entry of an array
_SPARSE_BYTES = 12  # a nonzero with its index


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

    return Problem._of_checked(c, _stacked(A_ub, A_eq), limits, scan), b_ub.size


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


def _stacked(top: Any, bottom: Any) -> Any:
    """One matrix over the other; a dense one with a sparse one, in whichever form is smaller."""
    if not bottom.shape[0]:
        return top
    if not top.shape[0]:
        return bottom
    blocks = (top, bottom)
    if type(top) is type(bottom) is np.ndarray and top.size + bottom.size <= _SMALL:
        return np.concatenate(blocks)
    if any(isinstance(block, Distributed) for block in blocks):
        sources = [b.source if isinstance(b, Distributed) else _array(b) for b in blocks]
        return Distributed(np.concatenate(sources))
    if any(map(is_large_map, blocks)):
        return Stack(_array(top), _array(bottom))
    arrays = [block for block in blocks if isinstance(block, np.ndarray)]
    others = [block for block in blocks if not isinstance(block, np.ndarray)]
    rows, columns = top.shape[0] + bottom.shape[0], top.shape[1]
    dense_size = _DENSE_BYTES * rows * columns
    if others:
        from scipy import sparse

        nonzeros = sum(map(np.count_nonzero, arrays)) + sum(block.nnz for block in others)
        if not arrays or _SPARSE_BYTES * nonzeros < dense_size:
            layout = max(others, key=lambda block: block.nnz).format
            return sparse.vstack([_compressed(b).asformat(layout) for b in blocks], format=layout)
    require_memory(dense_size, f"A_ub over A_eq, as a dense {rows} x {columns} matrix,")
    return np.concatenate([_array(top), _array(bottom)])


def _array(block: Any) -> Array:
    if isinstance(block, np.ndarray):
        return block
    rows, columns = block.shape
    require_memory(_DENSE_BYTES * rows * columns, f"a dense copy of {rows} x {columns} sparse rows")
    return block.toarray()


def _compressed(block: Any) -> Any:
    """A sparse array, without the detour through coordinates that SciPy's conversion takes."""
    if not isinstance(block, np.ndarray):
        return block
    from scipy import sparse

    present: Array = block != 0
    index = np.int32 if block.size <= np.iinfo(np.int32).max else np.int64
    columns = np.broadcast_to(np.arange(block.shape[1], dtype=index), block.shape)[present]
    starts = np.concatenate([[0], np.count_nonzero(present, axis=1).cumsum()]).astype(index)
    return sparse.csr_array((block[present], columns, starts), block.shape, dtype=np.float64)
