"""The Newton system of the iterations: a back end, and slack columns that it never sees."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from regipm._kernels.linalg.elimination import Folds
from regipm._types import Array, Index, Vector
from regipm.linalg.backend import Backend, Solution, Tolerance
from regipm.linalg.choice import core_backend
from regipm.matrix.matrix import Matrix, ScaledMatrix
from regipm.options import Options


class NewtonSystem:
    """The system of `Backend` for the matrix [S, A], where column k of S is signs[k] e_rows[k].

    The slack columns come first, so that the back end's part of a stacked vector is its tail.
    """

    def __init__(
        self, matrix: ScaledMatrix, backend: Callable[[], Backend], rows: Index, signs: Vector
    ) -> None:
        self._backend, self.matrix, self.rows, self.signs = backend, matrix, rows, signs
        self.slacks = k = len(rows)
        self.n, self.m = k + matrix.n, matrix.m
        self._folds = Folds(-1, np.arange(k), self.n + rows, np.arange(k), self.n + self.m, k)

    @cached_property
    def backend(self) -> Backend:
        return self._backend()

    def on_lines(self, lines: Array, scale: Vector, options: Options) -> "NewtonSystem":
        """The system with other `lines` of the same dense core, which have these scale factors."""
        old = self.matrix
        matrix = Matrix.of(lines, old.matrix.lines.team, tall=False)
        scaled = ScaledMatrix(matrix, np.concatenate([scale, old.scale[old.n :]]))
        backend = core_backend(scaled, options, self.backend)
        return NewtonSystem(scaled, lambda: backend, self.rows, self.signs)

    def product(self, v: Vector) -> Vector:
        """[A' y; A x] for v = [x; y], slack columns included."""
        if not self.slacks:
            return self.matrix.product(v)
        out = np.zeros(len(v))
        out[self.slacks :] = self.matrix.product(v[self.slacks :])
        self._folds.add_product(self.signs, v, out)
        return out

    def factor(self, diagonal: Vector) -> None:
        """`diagonal` is overwritten."""
        self._folds.factor(diagonal, self.signs)
        self.backend.factor(diagonal[self.slacks :])

    def solve(self, rhs: Vector, tol: Tolerance) -> Solution:
        """`rhs` is overwritten."""
        if not self.slacks:
            return self.backend.solve(rhs, tol)
        self._folds.forward(rhs)
        rhs[self.slacks :], excess, steps = self.backend.solve(rhs[self.slacks :], tol)
        self._folds.backward(rhs)
        return Solution(rhs, excess, steps)
