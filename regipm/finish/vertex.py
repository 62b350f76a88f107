"""From an iterate to an optimal vertex, after Megiddo (1991) and Bixby and Saltzman (1994).

The variables that are inside their bounds make a basis, as far as they are independent. Logical
columns fill it up, with the iterate's multipliers for costs, so that y stays where it is.

primal push: each variable that is inside its bounds but not basic moves until it, or a basic one,
    reaches a bound. That leaves x at a vertex.
dual push: y moves until a column with no reduced cost can take the place of each logical one. That
    leaves y at a vertex.

The simplex method then mends what the iterate had wrong, which is seldom more than a few columns.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from regipm._kernels.finish.pivots import ratio_test
from regipm._types import Index, Vector
from regipm.finish.budget import Budget, GaveUp
from regipm.finish.simplex import Outcome, Simplex
from regipm.ipm.model import Model

_DOUBT = 1e-4  # a variable whose claim to be basic is at least this strong may fill the basis
_CLEAR = 30.0  # a claim beyond this, or its inverse, leaves no doubt
_MENDING = 50  # steps that are as much work as mending one violation
_NOISE = 1e-13  # of a solve with the basis, relative to the largest unknown
_MOST_NOISE = 1e-9  # that a reduced cost is forgiven, relative to its own cost
_GRID, _ON_GRID = 2.0**-20, 2.0**-46  # a value this near, relatively, to such a multiple is one


class Vertex(NamedTuple):
    v: Vector
    """[x; y]."""
    z: Vector
    members: Index
    """The basic variables. One below zero is the logical column of row m + it."""
    pushes: int
    """How many were needed, which tells that the iterate was far from the vertex."""


def find_vertex(
    model: Model, v: Vector, z: Vector, budget: Budget, primal: bool, dual: bool
) -> Vertex:
    """For the iterate [x; y] with net multipliers `z`, with x or y or both at a vertex."""
    m, n = model.m, model.n
    claim, room = _claims(model, v[:n], z)
    candidates = np.flatnonzero(claim > _DOUBT)
    # Of those that surely are inside, the ones with the most room are the least likely to leave.
    rank = np.where(claim > 1 / _DOUBT, (1 + room) / _DOUBT, claim)[candidates]
    x = np.clip(v[:n], model.lower, model.upper)
    simplex = Simplex(model, x, candidates[np.argsort(-rank, kind="stable")], budget)
    simplex.c[:m] = v[n:]
    simplex.primal_tol += _NOISE * np.abs(simplex.x[simplex.basis.members]).max(initial=1)
    noise = _NOISE * np.abs(v[n:]).max(initial=1)
    simplex.dual_tol[m:] += np.minimum(noise, _MOST_NOISE / model.weight[:n])
    _round_off(simplex, np.concatenate([np.zeros(m), claim]))
    _optimize(simplex)
    pushes = 0
    for push, wanted in ((_push_primal, primal), (_push_dual, dual)):
        if wanted and (made := push(simplex)):
            pushes += made
            _optimize(simplex)
    x, y, d = _polished(simplex)
    return Vertex(np.concatenate([x[m:], y]), d[m:], simplex.basis.members - m, pushes)


def _optimize(simplex: Simplex) -> None:
    if simplex.optimize() is not Outcome.OPTIMAL:
        raise GaveUp


def doubts(model: Model, x: Vector, z: Vector) -> int:
    """How many variables have not yet made clear whether they are inside their bounds."""
    claim = _claims(model, x, z)[0]
    return int(np.count_nonzero((claim > 1 / _CLEAR) & (claim < _CLEAR)))


def _claims(model: Model, x: Vector, z: Vector) -> tuple[Vector, Vector]:
    """Each variable's room over its multiplier, both relative to those of their kind; the room."""
    room, force = np.maximum(np.minimum(x - model.lower, model.upper - x), 0), np.abs(z)
    inside = room > force
    rooms = room[inside & (room < math.inf)]
    if len(rooms) > model.m:
        rooms = np.partition(rooms, -model.m)[-model.m :]
    unit = _middle(force[~inside]) / _middle(rooms)
    claim = unit * room / np.maximum(force, 1e-150)
    claim[model.weight[: model.n] == 0] = 0  # presolve has dropped these
    return claim, room


def _round_off(simplex: Simplex, claim: Vector) -> None:
    """Put the variables with weak claims at their bounds: as many as the basis can absorb."""
    x, lower, upper = simplex.x.copy(), simplex.lower, simplex.upper
    nearest = np.where(x - lower <= upper - x, lower, upper)
    for cut, after in pairwise((_CLEAR, 1 / _CLEAR, _DOUBT, math.inf)):
        simplex.budget.spend(simplex.pricing_cost + simplex.basis.solve_cost)
        simplex.x[:] = np.where((claim <= cut) & np.isfinite(nearest), nearest, x)
        simplex.solve_primal()
        # Each one that is left inside takes a step, and each violation some pivots.
        steps = np.count_nonzero((after < claim) & (claim <= cut))
        if _MENDING * np.count_nonzero(simplex.violations()) <= steps:
            return


def _middle(sizes: Vector) -> float:
    some = np.sort(sizes[:: 1 + len(sizes) // 256])
    return float(some[len(some) // 2] or 1) if len(some) else 1.0


def _push_primal(simplex: Simplex) -> int:
    x, lower, upper = simplex.x, simplex.lower, simplex.upper
    inside = (lower < x) & (x < upper)
    inside[simplex.basis.members] = False
    waiting = np.flatnonzero(inside)
    simplex.budget.require(len(waiting) * (simplex.basis.solve_cost + simplex.pivot_cost))
    for j in waiting.tolist():
        ends = (lower[j], upper[j])[:: 1 if x[j] - lower[j] <= upper[j] - x[j] else -1]
        # A free variable that nothing stops in either direction goes to zero.
        if all(simplex.move(j, end) == math.inf for end in ends) and x[j]:
            simplex.move(j, 0.0)
    return len(waiting)


def _push_dual(simplex: Simplex) -> int:
    m, basis, x = simplex.m, simplex.basis, simplex.x
    waiting = basis.members[basis.members < m]
    simplex.budget.require(len(waiting) * (2 * basis.solve_cost + simplex.pricing_cost))
    for logical in waiting.tolist():
        simplex.budget.spend(2 * (basis.solve_cost + simplex.pivot_cost) + simplex.pricing_cost)
        unit = 1.0 * (basis.members == logical)
        if not unit.any():
            continue
        # The logical column's cost is the multiplier of its row, and goes towards zero first.
        rates = simplex.columns.priced(basis.solve_transposed(unit))
        rates[basis.members] = 0
        rates *= math.copysign(1, cost := simplex.c[logical])
        limits = np.where(x < simplex.upper, 0, -math.inf), np.where(x > simplex.lower, 0, math.inf)
        step, j, _ = ratio_test(simplex.d, rates, *limits, simplex.dual_tol, math.inf)
        if j < 0:
            step, j, _ = ratio_test(simplex.d, -rates, *limits, simplex.dual_tol, math.inf)
            step = -step if j >= 0 else abs(cost)
        simplex.d += step * rates
        simplex.c[logical] = 0
        if j >= 0:
            x[logical] = 0
            simplex.exchange(int(unit.argmax()), j, basis.solve(simplex.columns.column(j)))
    return len(waiting)


def _polished(simplex: Simplex) -> tuple[Vector, Vector, Vector]:
    """x, y and the reduced costs, refined, and exact where only rounding says otherwise."""
    members, lower, upper = simplex.basis.members, simplex.lower, simplex.upper
    simplex.solve_primal()
    x, d = simplex.x, simplex.d
    values, low, high, tol = simplex.basic_limits()
    x[members] = np.where(
        values <= low + tol, low, np.where(values >= high - tol, high, _on_grid(values))
    )
    y = simplex.y + simplex.basis.solve_transposed(simplex.dual_residual)
    held = np.where(d > 0, lower, upper) == x
    return x, _on_grid(y), np.where(held & (np.abs(d) > simplex.dual_tol), d, 0)


def _on_grid(values: Vector) -> Vector:
    """So that the integral vertex of integral data comes out integral."""
    nearest = np.rint(values / _GRID) * _GRID
    return np.where(np.abs(values - nearest) <= _ON_GRID * np.abs(values), nearest, values)
