"""Conversion of user input to checked arrays. Errors name the argument and the first bad index."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from regipm._memory import require_memory
from regipm._types import Array, Vector

INFINITE_BOUND = 1e20
"""A bound or right-hand side of this size or more is infinite."""

_CHUNK = 1 << 18  # entries tested at a time, so that no temporary has the size of the matrix


def real_array(name: str, value: Any) -> Array:
    """`value` as an array of real numbers, without a copy where it already is one."""
    if np.ma.is_masked(value):
        raise ValueError(f"{_entry(name, np.ma.getmaskarray(value))} is masked")
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} is not an array of real numbers: {error}") from None
    if array.dtype.kind == "c":
        where = _entry(name, array.imag != 0) if array.imag.any() else name
        raise ValueError(f"{where} is complex; only real values are allowed")
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def finite_vector(name: str, value: Any, size: int | None = None) -> Vector:
    """A read-only copy of a vector of finite numbers."""
    vector = np.array(real_array(name, value), dtype=np.float64)
    if vector.ndim != 1 or size not in (None, vector.size):
        expected = "be one-dimensional" if size is None else f"have shape ({size},)"
        raise ValueError(f"{name} must {expected}, but has shape {vector.shape}")
    _refuse(name, vector, ~np.isfinite(vector), "it must be finite")
    vector.flags.writeable = False
    return vector


def bound_vector(name: str, value: Any, size: int, absent: float) -> Vector:
    """A read-only vector of bounds, from a scalar or a vector; `absent` is -inf or +inf."""
    given = real_array(name, absent if value is None else value)
    if given.shape not in ((), (size,)):
        raise ValueError(
            f"{name} must be a scalar or have shape ({size},), but has shape {given.shape}"
        )
    bound = np.empty(size)
    bound[:] = given
    outward = bound if absent > 0 else -bound
    valid = outward > -INFINITE_BOUND
    if not valid.all():
        _refuse(name, bound, np.isnan(bound), f"write {absent} for an absent bound")
        _refuse(name, bound, ~valid, "no finite value meets it (1e20 and beyond is infinite)")
    bound[outward >= INFINITE_BOUND] = absent
    bound.flags.writeable = False
    return bound


def finite_matrix(name: str, value: Any) -> Any:
    """A float array or a CSR or CSC array of finite numbers; it shares memory where it can."""
    if sparse.issparse(value):
        return _sparse_matrix(name, value)
    array = real_array(name, value)
    if array.ndim != 2:
        raise ValueError(f"{name} must be two-dimensional, but has shape {array.shape}")
    if not _kernels_can_read(array):
        rows, columns = array.shape
        require_memory(8.0 * array.size, f"{name}, as a dense {rows} x {columns} matrix,")
        array = np.array(array, dtype=np.float64, order="F" if array.flags.f_contiguous else "C")
    stored = array if array.strides[1] == array.itemsize else array.T
    step = max(1, _CHUNK // max(1, stored.shape[1]))
    for start in range(0, len(stored), step):
        if not np.isfinite(stored[start : start + step]).all():
            row = next(i for i, line in enumerate(array) if not np.isfinite(line).all())
            column = np.argmin(np.isfinite(array[row]))
            raise ValueError(f"{name}[{row}, {column}] is {array[row, column]}; it must be finite")
    array = array.view()
    array.flags.writeable = False
    return array


def name_tuple(name: str, value: Iterable[str] | None, size: int) -> tuple[str, ...] | None:
    """One string for each of `size` rows or columns."""
    if value is None:
        return None
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise ValueError(f"{name} must be a sequence of {size} strings")
    names = tuple(value)
    if len(names) != size:
        raise ValueError(f"{name} must have {size} entries, but has {len(names)}")
    for index, entry in enumerate(names):
        if not isinstance(entry, str):
            raise ValueError(f"{name}[{index}] is {entry!r}; it must be a string")
    return names


def _kernels_can_read(array: Array) -> bool:
    """Whether `array` is a block of a C- or Fortran-ordered float32 or float64 array."""
    if array.dtype not in (np.float64, np.float32) or not array.flags.aligned:
        return False
    flags, (down, across), item = array.flags, array.strides, array.itemsize
    return bool(
        flags.c_contiguous
        or flags.f_contiguous
        or (across == item and down >= item * array.shape[1])
        or (down == item and across >= item * array.shape[0])
    )


def _sparse_matrix(name: str, value: Any) -> Any:
    if value.ndim != 2:
        raise ValueError(f"{name} must be two-dimensional, but has shape {value.shape}")
    matrix = sparse.csc_array(value) if value.format == "csc" else sparse.csr_array(value)
    try:
        matrix.check_format(full_check=True)
    except ValueError as error:
        raise ValueError(f"{name} is a damaged sparse matrix: {error}") from None
    if matrix.dtype.kind == "c" or not np.isfinite(matrix.data).all():
        entries = matrix.tocsr().tocoo()
        k = np.argmax(~np.isfinite(entries.data) | (entries.data.imag != 0))
        rule = "complex values are not allowed" if matrix.dtype.kind == "c" else "it must be finite"
        where = f"[{entries.row[k]}, {entries.col[k]}] is {entries.data[k]}" if matrix.nnz else ""
        raise ValueError(f"{name}{where}; {rule}")
    matrix = matrix.astype(np.float64, copy=False)
    parts = (matrix.data, matrix.indices, matrix.indptr)
    if not (matrix.has_canonical_format and all(part.flags.c_contiguous for part in parts)):
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def _entry(name: str, bad: Array) -> str:
    """`name[i, j]` for the first true entry of `bad`."""
    index = ", ".join(map(str, np.unravel_index(np.argmax(bad), bad.shape)))
    return f"{name}[{index}]" if index else name


def _refuse(name: str, values: Vector, bad: Array, rule: str) -> None:
    if bad.any():
        raise ValueError(f"{_entry(name, bad)} is {values[np.argmax(bad)]}; {rule}")
