"""The problem that the iterations see, its iterates, and Newton directions between them."""

import math
from typing import NamedTuple

import numpy as np

from regipm._kernels.ipm.pairs import Pairs
from regipm._types import Vector, summed
from regipm.linalg.backend import Tolerance
from regipm.linalg.system import NewtonSystem

_INSTEAD_OF_ZERO = 1e-13  # on the diagonal, where the user's rho or delta of 0 leaves nothing


def norm(vector: Vector) -> float:
    return math.sqrt(vector.dot(vector))


class Point(NamedTuple):
    """An iterate with its residuals. The paper's x and z are s and z here: see `Pairs`."""

    v: Vector  # [x; y]
    s: Vector
    z: Vector
    r: Vector  # [c - A'y - E z; b - A x]
    r_bounds: Vector
    complementarity: float  # s'z
    least_product: float
    primal_norm: float  # 2-norms of the residuals
    dual_norm: float
    primal_error: float  # their largest entries, weighted
    dual_error: float
    cost: float
    dual_cost: float
    x_size: float  # largest entries, of x and of y and z
    y_size: float
    norm: float  # the 1-norm of s and z
    mu: float
    objective_size: float
    gap: float  # relative to that


class Direction(NamedTuple):
    v: Vector
    s: Vector
    z: Vector
    primal_limit: float  # the steps to the boundary, the paper's alpha*_p and alpha*_d
    dual_limit: float
    primal_block: int  # the pairs that set them
    dual_block: int
    lengths: tuple[float, float]  # those steps, capped at 1
    eta: Vector
    sound: bool  # whether the solve came near enough to its tolerance


class Step(NamedTuple):
    point: Point
    direction: Direction
    primal: float
    dual: float
    fallback: bool = False


class Model:
    """Minimize c'x subject to A x = b and lower <= x <= upper, with `data` = [c; b].

    `weight` makes the entries of a residual relative, and the gap is relative to
    ``gap_unit + |c'x + offset|``.
    """

    def __init__(
        self,
        system: NewtonSystem,
        data: Vector,
        lower: Vector,
        upper: Vector,
        weight: Vector,
        offset: float = 0.0,
        gap_unit: float = 1.0,
    ) -> None:
        self.system, self.data, self.lower, self.upper = system, data, lower, upper
        self.n, self.m = system.n, system.m
        self.weight, self.offset, self.gap_unit = weight, offset, gap_unit
        self.dual_weight = float(weight[: self.n].max(initial=0)) or 1.0
        self.primal_weight = float(weight[self.n :].max(initial=0)) or 1.0
        below, above = (lower > -math.inf).nonzero()[0], (upper < math.inf).nonzero()[0]
        index, bound = np.concatenate([below, above]), np.concatenate([lower[below], upper[above]])
        self.pairs = Pairs(index, bound, len(below), self.n, self.m)
        self.signs = np.ones(len(index))
        self.signs[len(below) :] = -1
        self.data_norms = norm(data[: self.n]) or 1.0, norm(data[self.n :]) or 1.0
        self.krylov_steps = 0

    def point(self, v: Vector, s: Vector, z: Vector) -> Point:
        product = self.system.product(v)
        measures = self.pairs.residuals(self.data, self.weight, v, product, s, z)
        total, cost, dual_cost = measures[2], measures[8], measures[9]
        size = self.gap_unit + abs(cost + self.offset)
        gap = max(total, abs(cost - dual_cost)) / size
        return Point._make((v, s, z, *measures, total / (len(s) or 1), size, gap))

    def multipliers(self, point: Point) -> Vector:
        """The net multiplier of each variable's bounds."""
        return summed(self.pairs.index, self.signs * point.z, self.n)

    def moved(self, point: Point, direction: Direction, primal: float, dual: float) -> Point:
        return self.point(*self.pairs.advance(*point[:3], *direction[:3], primal, dual))

    def factor(self, point: Point, rho: float, delta: float) -> None:
        """Prepare the regularized Newton system at `point`."""
        self.krylov_steps = 0
        self.system.factor(self.pairs.diagonal(point.s, point.z, rho, delta, _INSTEAD_OF_ZERO))

    def direction(self, point: Point, eta: Vector, tol: Tolerance) -> Direction:
        """Solve that system for Z ds + S dz = eta. Only the residual equations are inexact."""
        rb, s, z = point.r_bounds, point.s, point.z
        dv, excess, steps = self.system.solve(self.pairs.reduce(point.r, rb, s, z, eta), tol)
        self.krylov_steps += steps
        parts = self.pairs.expand(dv, rb, s, z, eta)
        lengths = min(1.0, parts[2]), min(1.0, parts[3])
        return Direction._make((dv, *parts, lengths, eta, excess <= tol.leeway))

    def products(
        self, point: Point, direction: Direction, primal: float, dual: float
    ) -> tuple[float, float]:
        """The sum and the least of the products s z after a step."""
        return self.pairs.products(point.s, point.z, direction.s, direction.z, primal, dual)
