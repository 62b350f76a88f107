"""The primal simplex method with bounds. A variable outside the basis may lie between them."""

import math
from enum import Enum, auto
from functools import cached_property

import numpy as np

from regipm._kernels.finish.pivots import ratio_test
from regipm._types import Index, Vector
from regipm.finish.basis import Basis
from regipm.finish.budget import Budget, GaveUp
from regipm.finish.columns import Columns
from regipm.ipm.model import Model
from regipm.linalg import costs

_TOL = 1e-10  # of a bound or a reduced cost, relative to its own datum as in the model
_CALLS, _VECTORS = 4, 30  # the Python around a pivot, and the passes over vectors that pricing adds
_STALL = 20  # steps of length zero after which the entering column is drawn by lot


class Outcome(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    """`y` is then a Farkas ray,"""
    UNBOUNDED = auto()
    """and here `ray` is a direction."""


class Simplex:
    """On the variables of `model`, behind a logical one for each row that is fixed at zero.

    `candidates` are the variables wanted in the basis, and `x` has the values of the others.
    """

    def __init__(self, model: Model, x: Vector, candidates: Index, budget: Budget) -> None:
        self.columns, self.budget = Columns(model.system), budget
        self.basis = Basis(self.columns, model.m + candidates, budget)
        self.m, self.b, zeros = model.m, model.data[model.n :], np.zeros(model.m)
        self.c, self.lower, self.upper, self.x = (
            np.concatenate([zeros, vector])
            for vector in (model.data[: model.n], model.lower, model.upper, x)
        )
        self.y, self.d, self.ray = zeros, self.c, np.zeros(len(self.c))
        self.primal_tol = np.full(len(self.c), _TOL * min(1, 1 / model.primal_weight))
        self.dual_tol = np.full(len(self.c), _TOL * min(1, 1 / model.dual_weight))
        self.pivot_cost = _CALLS * costs.CALL
        self.pricing_cost = costs.BYTE * (self.columns.sweep_bytes + _VECTORS * 8 * len(self.c))

    @cached_property
    def _lots(self) -> np.random.Generator:
        return np.random.default_rng(0)

    def optimize(self) -> Outcome:
        """While a basic variable is beyond its bounds, the cost is the sum of the violations.

        `solve_primal` must have been called.
        """
        stalled, priced = 0, -1
        while True:
            members, sides = self.basis.members, self.violations()
            prices = self.c
            if infeasible := sides.any():
                prices = np.zeros(len(self.c))
                prices[members] = sides
            if infeasible or priced != self.basis.version:
                self.budget.spend(self.pricing_cost + self.pivot_cost)
                self.solve_dual(prices)
                priced = -1 if infeasible else self.basis.version
            d, x = self.d, self.x
            gain = np.abs(d) * np.where(d < 0, x < self.upper, x > self.lower)
            gain[gain <= (_TOL if infeasible else self.dual_tol)] = 0
            if stalled > _STALL:  # chance breaks any cycle
                gain = (gain > 0) * self._lots.random(len(gain))
            if not len(gain) or gain[j := int(gain.argmax())] == 0:
                if self.basis.is_fresh:
                    return Outcome.INFEASIBLE if infeasible else Outcome.OPTIMAL
                self.refactor()
                continue
            step = self.move(j, self.upper[j] if d[j] < 0 else self.lower[j])
            if step == math.inf:
                if infeasible:
                    raise GaveUp  # only rounding makes the violations fall without end
                return Outcome.UNBOUNDED
            stalled = 0 if step else stalled + 1

    def move(self, j: int, target: float) -> float:
        """Move variable j towards `target`, and into the basis if a member blocks it.

        Returns the length of the step. If that is infinite, nothing has changed but `ray`.
        """
        self.budget.spend(self.basis.solve_cost + self.pivot_cost)
        x, members, sign = self.x, self.basis.members, math.copysign(1, target - self.x[j])
        solved = self.basis.solve(self.columns.column(j))
        rates, limits = -sign * solved, self.basic_limits()
        step, place, bound = ratio_test(limits[0], rates, *limits[1:], abs(target - x[j]))
        if step == math.inf:
            self.ray = np.zeros(len(x))
            self.ray[members], self.ray[j] = rates, sign
            return step
        x[members] += step * rates
        x[j] = target if place < 0 else x[j] + sign * step
        if place >= 0:
            leaving = members[place]
            x[leaving] = self.lower[leaving] if bound == limits[1][place] else self.upper[leaving]
            self.exchange(place, j, solved)
        return step

    def exchange(self, place: int, j: int, solved: Vector) -> None:
        self.basis.exchange(place, j, solved)
        if self.basis.is_full:
            self.refactor()

    def refactor(self) -> None:
        self.basis.refactor()
        outside = np.ones(len(self.x), bool)  # of a basis that needed repair, some have left
        outside[self.basis.members] = False
        np.clip(self.x, self.lower, self.upper, out=self.x, where=outside)
        self.solve_primal()

    def basic_limits(self) -> tuple[Vector, Vector, Vector, Vector]:
        """The values of the basic variables, their bounds, and their tolerances."""
        members = self.basis.members
        return self.x[members], self.lower[members], self.upper[members], self.primal_tol[members]

    def violations(self) -> Vector:
        """For each basic variable, +1 if it is above its bounds, and -1 if below."""
        values, lower, upper, tol = self.basic_limits()
        return 1.0 * (values > upper + tol) - (values < lower - tol)

    def solve_primal(self) -> None:
        """Correct the basic variables, so that the rows hold."""
        self.x[self.basis.members] += self.basis.solve(self.b - self.columns.times(self.x))

    def solve_dual(self, prices: Vector) -> None:
        members = self.basis.members
        self.y = self.basis.solve_transposed(prices[members])
        self.d = prices - self.columns.priced(self.y)
        self.dual_residual, self.d[members] = self.d[members], 0
