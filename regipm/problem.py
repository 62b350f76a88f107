"""The linear program, as validated data."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from regipm._types import Array, Vector
from regipm.matrix.stacking import stacked
from regipm.matrix.storage import is_large_map, is_sparse
from regipm.matrix.validate import (
    bound_vector,
    finite_matrix,
    finite_vector,
    name_tuple,
    padded_names,
    real_array,
    real_matrix,
)
from regipm.result import adopting


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Problem:
    """A linear program: minimize, or maximize, ``c @ x + offset`` subject to ::

        row_lower <= A @ x <= row_upper,    lower <= x <= upper.

    Parameters
    ----------
    c : array of shape (n,)
    A : array, memory map, Dask array or SciPy sparse matrix of shape (m, n)
        A float64 or float32 array, in either memory order, is referenced and not copied, so leave
        it unchanged while the problem is in use.
    row_lower, row_upper : scalar, array of shape (m,), or None
        None, an infinity, or a size of 1e20 or more means that a bound is absent.
    lower, upper : scalar, array of shape (n,), or None
        By default, x is not negative.
    offset : float
    maximize : bool
    row_names, col_names : sequence of str, optional
        For files and messages.

    Raises
    ------
    ValueError
        With the argument and the first bad index, for NaN, complex values or a wrong shape.

    Examples
    --------
    >>> import regipm
    >>> regipm.Problem([3, 5], [[3, 2], [1, 1]], [None, 2], [18, 7], maximize=True)
    <Problem: maximize, 2 rows, 2 variables, dense>
    """

    c: Vector
    A: Any
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    offset: float
    maximize: bool
    row_names: tuple[str, ...] | None
    col_names: tuple[str, ...] | None

    def __init__(
        self,
        c: ArrayLike,
        A: Any,
        row_lower: ArrayLike | None,
        row_upper: ArrayLike | None,
        lower: ArrayLike | None = 0.0,
        upper: ArrayLike | None = math.inf,
        *,
        offset: float = 0.0,
        maximize: bool = False,
        row_names: Iterable[str] | None = None,
        col_names: Iterable[str] | None = None,
    ) -> None:
        A = finite_matrix("A", A)
        constant = real_array("offset", offset)
        if constant.ndim or not math.isfinite(constant):
            raise ValueError(f"offset must be a finite number, not {offset!r}")
        if not isinstance(maximize, bool | np.bool_):
            raise ValueError(f"maximize must be True or False, not {maximize!r}")
        vars(self).update(
            A=A,
            offset=float(constant),
            maximize=bool(maximize),
            row_names=name_tuple("row_names", row_names, A.shape[0]),
            col_names=name_tuple("col_names", col_names, A.shape[1]),
        )
        self._set(c=c, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)

    @classmethod
    def standard(cls, c: ArrayLike, A: Any, b: ArrayLike) -> Self:
        """Minimize ``c @ x`` subject to ``A @ x == b`` and ``x >= 0``.

        Parameters
        ----------
        c : array of shape (n,)
        A : matrix of shape (m, n), as in `Problem`
        b : array of shape (m,)

        Returns
        -------
        Problem
        """
        problem = cls(c, A, None, None)
        b = finite_vector("b", b, problem.shape[0])
        problem._set(row_lower=b, row_upper=b)
        return problem

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of variables."""
        return self.row_lower.size, self.c.size

    def __repr__(self) -> str:
        sense = "maximize" if self.maximize else "minimize"
        storage = f"{self.A.nnz} nonzeros" if hasattr(self.A, "nnz") else "dense"
        return f"<Problem: {sense}, {self.shape[0]} rows, {self.shape[1]} variables, {storage}>"

    @classmethod
    def _of_checked(
        cls, c: Vector, A: Any, bounds: Array, scan: Callable[[], None], dual: bool = False
    ) -> Self:
        """A problem that adopts checked parts. `bounds` are the lower and upper ones of [x; A x].

        The entries of A may be unread. If a solve finds any not finite, `scan` raises the error.
        The `dual` of a model is maximized.
        """
        problem, n = object.__new__(cls), len(c)
        bounds.setflags(write=False)
        vars(problem).update(
            c=c,
            A=A,
            lower=bounds[0, :n],
            upper=bounds[1, :n],
            row_lower=bounds[0, n:],
            row_upper=bounds[1, n:],
            offset=0.0,
            maximize=dual,
            row_names=None,
            col_names=None,
            _bounds=bounds,
            _scan=scan,
            _dual=dual,
        )
        return problem

    @property
    def _wants_multipliers(self) -> bool:
        """Whether it is the dual of a model, whose coefficients are then to be at a vertex."""
        return bool(vars(self).get("_dual"))

    def _stacked_bounds(self) -> tuple[Vector, Vector]:
        if (bounds := vars(self).get("_bounds")) is not None:
            return bounds[0], bounds[1]
        join = np.concatenate
        return join([self.lower, self.row_lower]), join([self.upper, self.row_upper])

    def _require_finite(self) -> None:
        if scan := vars(self).get("_scan"):
            scan()

    def _replace(self, **vectors: ArrayLike | None) -> Self:
        """A problem with other costs or bounds that shares the validated matrix."""
        changed = adopting(type(self), dict(vars(self)))
        changed._set(**vectors)
        return changed

    def _with_rows(self, A: Any, lower: ArrayLike | None, upper: ArrayLike | None) -> Self:
        A = _addition(A, 1, self.A)
        new = Problem(self.c, A, lower, upper)
        return self._extended(stacked(self.A, A), new, ("row_lower", "row_upper"))

    def _with_columns(
        self, c: ArrayLike, A: Any, lower: ArrayLike | None, upper: ArrayLike | None
    ) -> Self:
        A = _addition(A, 0, self.A)
        new = Problem(np.atleast_1d(real_array("c", c)), A, None, None, lower, upper)
        return self._extended(stacked(self.A.T, A.T).T, new, ("c", "lower", "upper"))

    def _extended(self, A: Any, new: "Problem", vectors: tuple[str, ...]) -> Self:
        """The problem on `A` that has these `vectors` of `new` after its own."""
        A = real_matrix("A", A)
        names = {
            "row_names": padded_names(self.row_names, A.shape[0], "R"),
            "col_names": padded_names(self.col_names, A.shape[1], "C"),
        }
        changed = adopting(type(self), vars(self) | names | {"A": A})
        changed._set(**{k: np.append(getattr(self, k), getattr(new, k)) for k in vectors})
        return changed

    def _set(self, **vectors: ArrayLike | None) -> None:
        rows, columns = self.A.shape
        vars(self).pop("_bounds", None)
        for name, value in vectors.items():
            if name == "c":
                vars(self)[name] = finite_vector(name, value, columns)
            else:
                size = rows if name.startswith("row_") else columns
                absent = -math.inf if name.endswith("lower") else math.inf
                vars(self)[name] = bound_vector(name, value, size, absent)


def _addition(A: Any, axis: int, old: Any) -> Any:
    """New rows (`axis` 1) or columns (0) for the matrix `old`. A vector is one of them."""
    if is_large_map(old):
        raise ValueError("a large memory map cannot grow; make a new problem, and use warm_start")
    if getattr(A, "ndim", 1) == 1:
        A = real_array("A", A.toarray() if is_sparse(A) else A)
        A = np.expand_dims(A, 1 - axis) if A.ndim == 1 else A
    A = finite_matrix("A", A)
    if A.shape[axis] != old.shape[axis]:
        raise ValueError(
            f"A must have {old.shape[axis]} {('rows', 'columns')[axis]}, as the problem has, "
            f"but has shape {A.shape}"
        )
    return np.array(A) if isinstance(A, np.ndarray) else A.copy() if is_sparse(A) else A
