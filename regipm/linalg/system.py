"""The Newton system of the iterations: a back end, and slack columns that it never sees."""

import numpy as np

from regipm._kernels.linalg.elimination import Folds
from regipm._types import Index, Vector
from regipm.linalg.backend import Backend, Solution, Tolerance
from regipm.matrix.matrix import ScaledMatrix


class NewtonSystem:
    """The system of `Backend` for the matrix [S, A], where column k of S is signs[k] e_rows[k].

    The slack columns come first, so that the back end's part of a stacked vector is its tail.
    """

    def __init__(self, matrix: ScaledMatrix, backend: Backend, rows: Index, signs: Vector) -> None:
        self.backend, self._matrix, self._signs = backend, matrix, signs
        self._slacks = k = len(rows)
        self.n, self.m = k + matrix.n, matrix.m
        self._folds = Folds(-1, np.arange(k), self.n + rows, np.arange(k), self.n + self.m, k)

    def product(self, v: Vector) -> Vector:
        """[A' y; A x] for v = [x; y], slack columns included."""
        if not self._slacks:
            return self._matrix.product(v)
        out = np.zeros(len(v))
        out[self._slacks :] = self._matrix.product(v[self._slacks :])
        self._folds.add_product(self._signs, v, out)
        return out

    def factor(self, diagonal: Vector) -> None:
        """`diagonal` is overwritten."""
        self._folds.factor(diagonal, self._signs)
        self.backend.factor(diagonal[self._slacks :])

    def solve(self, rhs: Vector, tol: Tolerance) -> Solution:
        """`rhs` is overwritten."""
        if not self._slacks:
            return self.backend.solve(rhs, tol)
        self._folds.forward(rhs)
        rhs[self._slacks :], excess, steps = self.backend.solve(rhs[self._slacks :], tol)
        self._folds.backward(rhs)
        return Solution(rhs, excess, steps)
