"""Common models, each posed as its dual: that needs no slacks, and only a view of the data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from regipm._types import Array, Vector
from regipm.linalg.dense.choice import TINY
from regipm.matrix.distributed import Distributed
from regipm.matrix.matrix import times
from regipm.matrix.storage import is_large_map, is_sparse
from regipm.matrix.streamed import Stack
from regipm.matrix.validate import finite_vector, real_matrix, require_finite
from regipm.problem import Problem
from regipm.result import Result, Status
from regipm.solver import solve

__all__ = ["Fit", "basis_pursuit", "quantile_regression"]

_GROSS = 1e3  # times the typical response; beyond it lies a gross outlier
_OUTWEIGH = 30.0  # and those matter if the mean response is this many times the typical one
_GLIMPSE = 4096


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit:
    """A fitted model. Unless the status is optimal, it is the best iterate found."""

    status: Status
    message: str
    objective: float
    """The model's own objective at these coefficients; infinite if infeasible."""
    coefficients: Vector
    """NaN if infeasible."""
    intercept: float
    """Zero for a model without one."""
    result: Result
    """The solver's result for the dual program, whose `y` holds the coefficients."""

    def __repr__(self) -> str:
        return (
            f"<Fit: {self.status}, objective {self.objective:.10g}, "
            f"{self.coefficients.size} coefficients, intercept {self.intercept:.6g}>"
        )


def basis_pursuit(A: Any, b: ArrayLike, **options: Any) -> Fit:
    """Minimize ``sum(abs(x))`` subject to ``A @ x == b``. `options` are those of `solve`.

    x is the multiplier of the dual:  maximize b'u  subject to  -1 <= A'u <= 1.
    """
    A = real_matrix("A", A)
    b = finite_vector("b", b, A.shape[0])
    bounds = np.ones((2, sum(A.shape))) * [[-1], [1]]
    bounds[:, : len(b)] *= math.inf
    result = _maximize(b, A.T, bounds, partial(require_finite, "A", A), options)
    if result.status is Status.unbounded:
        return Fit(
            status=Status.infeasible,
            message="A x = b has no solution: u = result.ray has A'u = 0 and b'u > 0",
            objective=math.inf,
            coefficients=np.full(A.shape[1], math.nan),
            intercept=0.0,
            result=result,
        )
    return _fit(result, np.abs(result.y).sum(), result.y, 0.0)


def quantile_regression(
    X: Any,
    y: ArrayLike,
    quantile: float = 0.5,
    *,
    intercept: bool = True,
    sample_weight: ArrayLike | None = None,
    penalty: float = 0.0,
    **options: Any,
) -> Fit:
    """Minimize the weighted mean pinball loss plus ``penalty * sum(abs(coefficients))``.

    `penalty` is `alpha` in scikit-learn's `QuantileRegressor`; `options` are those of `solve`.
    With weights w that sum to 1, the coefficients and the intercept are the multipliers of ::

        maximize y'a  subject to  |X'a| <= penalty,  1'a = 0,  (quantile - 1) w <= a <= quantile w.
    """
    if not (isinstance(quantile, Real) and 0 < quantile < 1):
        raise ValueError(f"quantile must be a number in (0, 1), not {quantile!r}")
    if not (isinstance(penalty, Real) and 0 <= penalty < math.inf):
        raise ValueError(f"penalty must be a finite number that is not negative, not {penalty!r}")
    if not isinstance(intercept, bool | np.bool_):
        raise ValueError(f"intercept must be True or False, not {intercept!r}")
    X = real_matrix("X", X)
    observations, features = X.shape
    if not observations:
        raise ValueError(f"X must have at least one row, but has shape {X.shape}")
    y, w = finite_vector("y", y, observations), _weights(sample_weight, observations)

    A, reach, centre = X.T, np.full(features, float(penalty)), 0.0
    if intercept:
        A, reach = _above_ones(A, options), np.append(reach, 0.0)
        centre = _median(y, w)  # a large common part of y would cancel in y'a
        y = y - centre
    q, bounds = float(quantile), np.empty((2, observations + len(reach)))
    np.multiply(w, [[q - 1], [q]], out=bounds[:, :observations])
    bounds[:, observations:] = -reach, reach

    def solved(target: Vector) -> tuple[Result, Vector, float]:
        result = _maximize(target, A, bounds, partial(require_finite, "X", X), options)
        return result, result.y[:features], float(result.y[features]) if intercept else 0.0

    # A gross outlier would rule the relative gap. Only its side of the fit matters, so it is moved
    # in; the fit is that of the true y if the point has stayed on its side.
    target = _clipped(y, w)
    result, coefficients, constant = solved(target)
    if target is not y:
        moved = (target != y) & (w > 0)
        crossed = np.any((constant + times(X, coefficients))[moved] / target[moved] > 1 / 2)
        if crossed and result.status in (Status.optimal, Status.numerical_error):
            result, coefficients, constant = solved(y)
        else:
            cut = y - target
            result = replace(
                result, objective=result.objective + float(cut @ result.x), z=result.z + cut
            )

    if result.status is Status.optimal:  # z has the residuals, in the terms that the solver used
        loss = (q - 0.5) * _mean(result.z, w) + _mean(np.abs(result.z), w) / 2
    else:
        residual = y - constant - times(X, coefficients)
        loss = _mean(np.maximum(q * residual, (q - 1) * residual), w)
    return _fit(
        result, loss + penalty * np.abs(coefficients).sum(), coefficients, centre + constant
    )


def _weights(given: ArrayLike | None, size: int) -> Vector:
    """The weights, scaled to sum to 1."""
    if given is None:
        return np.broadcast_to(1 / size, size)
    w = finite_vector("sample_weight", given, size)
    if w.min() < 0:
        k = np.argmax(w < 0)
        raise ValueError(f"sample_weight[{k}] is {w[k]}; it must not be negative")
    if not w.any():
        raise ValueError("sample_weight must have a positive entry")
    w = w / w.max()
    return w / w.sum()


def _mean(values: Vector, w: Vector) -> float:
    return float(np.einsum("i,i", values, w))  # unlike @, it wakes none of BLAS's threads


def _median(values: Vector, w: Vector) -> float:
    """That of the values with a weight, or of some thousands of them."""
    values = values if w.min() > 0 else values[w > 0]
    return float(np.median(values[:: 1 + len(values) // _GLIMPSE // 2 * 2])) if len(values) else 0.0


def _clipped(y: Vector, w: Vector) -> Vector:
    """`y` without its gross outliers, if they outweigh the rest; or else `y` itself."""
    sizes = np.abs(y)
    typical = _median(sizes, w) or _median(sizes, w * sizes)
    if _mean(sizes, w) <= _OUTWEIGH * typical:
        return y
    return np.clip(y, -_GROSS * typical, _GROSS * typical)


def _above_ones(A: Any, options: dict[str, Any]) -> Any:
    """`A` with a last row of ones; a copy only where the solver needs to look at its entries."""
    if isinstance(A, Distributed):
        return A.above_ones()
    ones = np.ones((1, A.shape[1]))
    if is_sparse(A):
        from scipy import sparse

        return sparse.vstack([A, sparse.csr_array(ones)], format=A.format)
    wide = 0 < len(A) < A.shape[1] and sum(A.shape) >= TINY
    if is_large_map(A) or (wide and options.get("linear_solver", "auto") in ("auto", "dense")):
        return Stack(A, ones)
    return np.concatenate([A, ones])


def _maximize(
    c: Vector, A: Any, bounds: Array, scan: Callable[[], None], options: dict[str, Any]
) -> Result:
    return solve(Problem._of_checked(c, A, bounds, scan, dual=True), **options)


def _fit(result: Result, objective: Any, coefficients: Vector, intercept: float) -> Fit:
    status, message = result.status, result.message
    if status in (Status.infeasible, Status.unbounded):
        # Zero is feasible in both duals, and the second is bounded by its box.
        status, message = Status.numerical_error, f"rounding made the dual program look {status}"
    return Fit(
        status=status,
        message=message,
        objective=float(objective),
        coefficients=coefficients.copy(),
        intercept=intercept,
        result=result,
    )
