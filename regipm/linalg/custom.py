"""The adapter for a user's own `linear_solver`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from regipm._types import Vector
from regipm.linalg.backend import Solution, Tolerance
from regipm.matrix.matrix import ScaledMatrix


class CustomSystem:
    """Wraps ``factory(A)``, an object with ``factor(d, e)`` and ``solve(f, g, tol) -> (x, y)``."""

    solves_per_factor = 1.0

    def __init__(self, matrix: ScaledMatrix, factory: Callable[[Any], Any]) -> None:
        self._matrix = matrix
        self._solver = factory(matrix.to_array() if matrix.matrix.is_dense else matrix.to_sparse())
        for method in ("factor", "solve"):
            if not callable(getattr(self._solver, method, None)):
                raise ValueError(f"linear_solver returned an object without a {method} method")

    @property
    def precision(self) -> str:
        return str(getattr(self._solver, "precision", "double"))

    def restart(self) -> None:
        """The user's solver has no such hook."""

    def factor(self, diagonal: Vector) -> None:
        d, e = np.split(diagonal.copy(), [self._matrix.n])
        self._signed = np.concatenate([-d, e])
        self._solver.factor(d, e)

    def solve(self, rhs: Vector, tol: Tolerance) -> Solution:
        m, n = self._matrix.m, self._matrix.n
        x, y = self._solver.solve(rhs[:n].copy(), rhs[n:].copy(), tol.primal)
        if (np.shape(x), np.shape(y)) != ((n,), (m,)):
            raise ValueError(
                f"linear_solver must return vectors of shapes ({n},) and ({m},), "
                f"but returned {np.shape(x)} and {np.shape(y)}"
            )
        v = np.concatenate([x, y], dtype=np.float64)
        residual = rhs - self._matrix.product(v) - self._signed * v
        excess = math.hypot(
            np.linalg.norm(residual[:n]) / tol.dual, np.linalg.norm(residual[n:]) / tol.primal
        )
        return v, excess, int(getattr(self._solver, "iterations", 0))
