"""The normal equations on one side of the matrix, by CG with a mixed-precision preconditioner."""

import math
from functools import cached_property
from typing import Self

import numpy as np

from regipm._host.memory import require_memory
from regipm._kernels.linalg.cholesky import Cholesky
from regipm._kernels.linalg.pcg import ConjugateGradients
from regipm._types import Array, Index, Vector
from regipm.linalg.backend import Solution, Tolerance
from regipm.linalg.dense.ladder import Ladder, TimedSwitch
from regipm.matrix.matrix import Entries, ScaledMatrix
from regipm.options import Options

_U_SINGLE, _U_DOUBLE = 2.0**-24, 2.0**-53  # unit roundoffs
_PEAK_ENERGY = 2.0**80  # of a line in float32: sums of them fit, and 60 decades lie below it
_SHIFT_GROWTH = 8.0  # after a failed factorization
_SHIFT_DECAY = 1.5  # and from one that succeeded to the next
_SHIFT_ATTEMPTS = 20  # enough for the shift to exceed the diagonal
_CLEAR = (1e-8, 3e-6)  # eigenvalues that stand clear of a factor's shift, in float64 and float32


class NormalSystem:
    """Algorithm 2. It eliminates the unknowns of the matrix's lines, which leaves

        (A inv(D) A' + E) y = r_p + A inv(D) r_d     if the lines are columns,
        (A' inv(E) A + D) x = A' inv(E) r_p - r_d    if they are rows.

    The eliminated equations hold to rounding, and the others carry the error of CG. A system that
    is `like` this one, on other lines, hands over its buffers and its place on the ladder.
    """

    def __init__(self, scaled: ScaledMatrix, options: Options, like: Self | None = None) -> None:
        self._lines = lines = scaled.matrix.lines
        order = lines.width
        require_memory(20.0 * order**2, f"the {order} x {order} normal matrix")
        self._tall, self._c_m = scaled.matrix.tall, options.c_m
        columns, rows = slice(scaled.n), slice(scaled.n, None)
        self._short = columns if self._tall else rows
        self._long = rows if self._tall else columns
        self._scale = scaled.scale[self._short]
        self._ladder = (TimedSwitch if options.paper else Ladder)(
            lines, options.precision == "mixed"
        )
        self._cholesky: Cholesky = like._cholesky if like else Cholesky(order, lines.team)
        self._cg = ConjugateGradients(lines, self._cholesky, self._scale, scaled.scale[self._long])
        self._sums: dict[type, Array] = like._sums if like else {}
        self._dominant: dict[int, Vector] = {}
        self.precision, self._boost = "double", 1.0
        if like:
            self._ladder.follow(like._ladder)

    @property
    def rows_seem_independent(self) -> bool:
        """Whether the last factor has no eigenvalue near its shift."""
        return self._cholesky.least_eigenvalue() > _CLEAR[self.precision == "single"]

    @property
    def solves_per_factor(self) -> float:
        return self._ladder.full_cost / (2 * self._ladder.step_cost)

    def restart(self) -> None:
        self._ladder.restart()
        self._boost = 1.0

    def factor(self, diagonal: Vector) -> None:
        self._diagonal = diagonal[self._short]
        self._cg.reset(diagonal[self._long], self._diagonal)
        self._ladder.review()
        self._precondition()

    def solve(self, rhs: Vector, tol: Tolerance) -> Solution:
        sign, bound = (-1, tol.dual) if self._tall else (1, tol.primal)
        f, g, v, total = rhs[self._short], rhs[self._long], np.empty(len(rhs)), 0
        while True:
            patience = self._ladder.patience
            steps, residual = self._cg.solve(
                f, g, sign, bound, patience, v[self._long], v[self._short], tol.grace
            )
            total += steps
            if residual <= tol.grace * bound or self._ladder.at_top:
                self._ladder.solved(steps)
                return Solution(v, residual / bound, total)
            self._ladder.climb()
            self._precondition()

    @cached_property
    def _squared_norms(self) -> Vector:
        """Of the lines, with the other side scaled."""
        return self._lines.swept(Entries.SQUARED, self._scale**2, None)[0]

    def _precondition(self) -> None:
        """Lines 4 to 7 of Algorithm 2, in the precisions that the ladder plans."""
        weights, energy, lines = self._capped_weights()
        plan = self._ladder.plan(energy, self._diagonal)
        unit = 1.0
        if energy is not None and len(plan.rounded):
            peak = energy[plan.rounded].max()
            unit = peak / _PEAK_ENERGY if 0 < peak / _PEAK_ENERGY < math.inf else 1.0
        exact = self._gram(plan.exact, weights, 1.0, np.float64)
        rounded = self._gram(plan.rounded, weights, unit, np.float32)

        single = plan.precision == "single"
        shift = self._c_m * _U_SINGLE if single else 4 * _U_DOUBLE
        rounded_shift = 0.0 if single else self._c_m * _U_SINGLE
        # What made the last factorization fail, such as a dependent row, is usually still there.
        boost = self._boost if plan.precision == self.precision else 1.0
        for _ in range(_SHIFT_ATTEMPTS):
            if self._cholesky.factor(
                exact, rounded, unit, self._diagonal, boost * shift, boost * rounded_shift, single
            ):
                break
            shift, boost = shift or _U_SINGLE, boost * _SHIFT_GROWTH
        known = self._dominant
        self._dominant = {k: known[k] if k in known else self._line(k) for k in lines}
        for k, line in self._dominant.items():
            self._cholesky.add(math.sqrt(self._cg.line_weights[k] - weights[k]) * line)
        self._boost = max(1.0, boost / _SHIFT_DECAY)
        self.precision = plan.precision
        self._ladder.factored()

    def _capped_weights(self) -> tuple[Vector, Vector | None, list[int]]:
        """The weights and energies for the sums, and the dominant lines whose excess they lack."""
        weights = self._cg.line_weights
        if self._ladder.at_top:
            return weights, None, []
        energy = np.abs(weights * self._squared_norms)
        lines, cap = self._ladder.dominant(energy, self._diagonal)
        if len(lines):
            weights = weights.copy()
            weights[lines] *= cap / energy[lines]
            energy[lines] = cap
        return weights, energy, lines.tolist()

    def _line(self, index: int) -> Vector:
        return self._scale * self._lines.take(np.array([index]), np.arange(self._lines.width))[:, 0]

    def _gram(self, index: Index, weights: Vector, unit: float, dtype: type) -> Array | None:
        """The sum of the weighted outer products of the lines in `index`, in units of `unit`."""
        if not len(index):
            return None
        if dtype not in self._sums:
            self._sums[dtype] = np.zeros((self._lines.width,) * 2, dtype, order="F")
        root = np.sqrt(weights if len(index) == len(weights) else weights[index])
        if unit != 1:
            root /= math.sqrt(unit)
        self._lines.gram(index, root, self._scale, self._sums[dtype])
        return self._sums[dtype]
