"""Back ends that hand a smaller system to another."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from regipm._kernels.linalg.elimination import Batch
from regipm._types import Index, Vector
from regipm.linalg.backend import Backend, Solution, Tolerance
from regipm.matrix.matrix import ScaledMatrix


class _Wrapper:
    _inner: Backend

    @property
    def precision(self) -> str:
        return self._inner.precision

    @property
    def solves_per_factor(self) -> float:
        return self._inner.solves_per_factor

    def restart(self) -> None:
        self._inner.restart()


class Reduced(_Wrapper):
    """Runs the `batches` of folds and merges, and has `inner` solve for the nodes in `core`.

    The `lone` nodes have no edges left, and the first `n` nodes are columns. Merges change the
    edges' `values` with each diagonal, and `refresh` writes them to the matrix of `inner`.
    """

    def __init__(
        self,
        inner: Backend,
        n: int,
        core: Index,
        lone: Index,
        batches: Sequence[Batch] = (),
        values: Vector | None = None,
        refresh: Callable[[Vector], None] | None = None,
    ) -> None:
        self._inner, self._core, self._lone = inner, core, lone
        self._batches, self._refresh = batches, refresh
        self._values = np.empty(0) if values is None else values
        self._signs = np.where(lone < n, -1.0, 1.0)

    def factor(self, diagonal: Vector) -> None:
        diagonal, values = diagonal.copy(), self._values.copy()
        for batch in self._batches:
            batch.factor(diagonal, values)
        if self._refresh:
            self._refresh(values)
        self._inverse = self._signs / diagonal[self._lone]
        self._inner.factor(diagonal[self._core])

    def solve(self, rhs: Vector, tol: Tolerance) -> Solution:
        v = rhs.copy()
        for batch in self._batches:
            batch.forward(v)
        v[self._core], excess, steps = self._inner.solve(v[self._core], tol)
        v[self._lone] *= self._inverse
        for batch in reversed(self._batches):
            batch.backward(v)
        return v, excess, steps


class Bordered(_Wrapper):
    """Solves [[K, B], [B', C]] by the Schur complement of K, for a `border` of a few nodes.

    `inner` is a back end for the matrix without them. Each costs one solve per factorization.
    """

    def __init__(self, inner: Backend, matrix: ScaledMatrix, border: Index) -> None:
        self._inner, self._border = inner, border
        units = np.zeros((len(border), matrix.n + matrix.m))
        units[np.arange(len(border)), border] = 1
        self._B = np.array([matrix.product(unit) for unit in units])  # by rows
        self._C = self._B[:, border].copy()
        self._B[:, border] = 0
        self._signs = np.where(border < matrix.n, -1.0, 1.0)

    def factor(self, diagonal: Vector) -> None:
        self._inner.factor(diagonal)
        self._corner = self._C + np.diag(self._signs * diagonal[self._border])
        self._reach = self._accuracy = 0.0

    def solve(self, rhs: Vector, tol: Tolerance) -> Solution:
        v, excess, steps = self._inner.solve(rhs, tol)
        # The error in inv(K) B counts in proportion to the border's unknowns. Solve for it again
        # if they prove larger than its tolerance allowed for.
        needed = max(1.0, self._reach) / min(tol.dual, tol.primal)
        for _ in range(2):
            if not self._accuracy or needed > self._accuracy:
                steps += self._solve_columns(10 * needed)
            try:
                unknowns = np.linalg.solve(self._schur, rhs[self._border] - self._B @ v)
            except np.linalg.LinAlgError:
                return v, math.inf, steps
            self._reach = float(np.abs(unknowns).sum())
            needed = self._reach / min(tol.dual, tol.primal)
        v -= unknowns @ self._W
        v[self._border] = unknowns
        return v, excess + self._worst * needed / self._accuracy, steps

    def _solve_columns(self, accuracy: float) -> int:
        self._accuracy, tol = accuracy, Tolerance(1 / accuracy, 1 / accuracy)
        columns, excesses, steps = zip(*(self._inner.solve(b, tol) for b in self._B), strict=True)
        self._W, self._worst = np.array(columns), max(excesses)
        self._schur = self._corner - self._B @ self._W.T
        return sum(steps)
