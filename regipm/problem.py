"""The linear program, as validated data."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from regipm._types import Array, Vector
from regipm.matrix.validate import (
    bound_vector,
    finite_matrix,
    finite_vector,
    name_tuple,
    real_array,
)
from regipm.result import adopting


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Problem:
    """Minimize (or maximize) ``c @ x + offset`` subject to ::

        row_lower <= A @ x <= row_upper,    lower <= x <= upper.

    `A` is an array in any memory order, a memory map, a Dask array or a SciPy sparse matrix. A
    float64 or float32 array is referenced, not copied, so leave it unchanged while the problem is
    in use. A bound is a scalar or a vector; None, an infinity, or a size of 1e20 or more means that
    it is absent.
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
        """Minimize ``c @ x`` subject to ``A @ x == b`` and ``x >= 0``."""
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
