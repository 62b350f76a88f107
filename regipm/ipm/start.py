"""Starting points in the neighbourhood N."""

import math
from collections.abc import Callable

import numpy as np

from regipm._kernels.ipm.shifts import Shifts, least_squares_problems
from regipm._types import Vector
from regipm.ipm.model import Model, Point, norm
from regipm.ipm.neighbourhood import Neighbourhood
from regipm.linalg.backend import Tolerance

_DELTA = 1e-8  # makes the least-squares problems well posed whatever the rank of A
_ACCURACY = 1e-4  # relative; the shifts that follow move the point much further
_LOOSE = 1e4  # a bound this many times further away than the size of x is ignored in the averages
_ESCAPE = 1e3  # unless the iterates then grow by this factor
_LEAST_SHIFT = 1e-2
_MAX_DOUBLINGS = 200
_NARROW = 4.0  # a box that is this many times narrower than the shift is shifted like any bound
_INSET = 0.1  # a variable starts at least this share of the way into any other
_BOX_SHIFT = 4.0  # with slacks that small, the multipliers need this much more of a shift

_UNDECIDED = 3.0  # mu at a centred start, over the typical reduced cost times the width
_CLEARANCE = 10.0  # a warm start is this many typical residuals away from the boundary
_LEAST_MU, _MOST_MU = 1e-12, 1e3  # in the model's units; a large solution allows more
_MEMORY = 0.1  # mu, over a typical slack times a typical multiplier, beyond which it forgets them
_ZERO = 1e-7


def cold_start(
    model: Model, neighbourhood: Neighbourhood, least_shift: float = 0.0, loose: float = _LOOSE
) -> Point:
    """Mehrotra's point (Nocedal and Wright, section 14.2), for general bounds.

    x is the solution of A x = b nearest to the box's smallest point, and y fits A'y = c. Slacks
    and multipliers are then shifted to be positive and balanced, leaving the `loose` bounds aside.
    """
    home, primal, dual = least_squares_problems(model)
    factor_plainly(model)
    shifts = Shifts(model, home, _solve(model, primal), _solve(model, dual), loose)
    (s_shift, z_shift), boost = shifts.balanced(), 1.0
    # A box that is not lost beside the shift keeps its variable inside it, and exact slacks.
    if shifts.keep_inside(max(s_shift, _LEAST_SHIFT, least_shift) / _NARROW, _INSET):
        (s_shift, z_shift), boost = shifts.balanced(), _BOX_SHIFT
    s_shift = max(s_shift, _LEAST_SHIFT, least_shift)
    z_shift = max(boost * z_shift, boost * _LEAST_SHIFT, least_shift)
    return _shifted_into(neighbourhood, shifts.point, s_shift, z_shift)


def factor_plainly(model: Model) -> None:
    """Prepare for least-squares problems, in which all the variables weigh the same."""
    diagonal = np.empty(model.n + model.m)
    diagonal[: model.n], diagonal[model.n :] = 1, _DELTA
    model.system.factor(diagonal)


def reach(start: Point) -> float:
    """The size of x beyond which the bounds that a cold start has left aside seem to matter."""
    size = max(1.0, start.x_size)
    far = start.norm > _LOOSE * size and start.s.max() > _LOOSE * size
    return _ESCAPE * size if far else math.inf


def warm_start(model: Model, neighbourhood: Neighbourhood, v: Vector) -> Point | None:
    """A centred point near the solution [x; y] of a similar problem.

    Each pair keeps its difference s - z and gets the same product, as large as the residuals that
    the change has caused: nearer to the boundary, the first steps would be blocked. There is
    no such point if the problems are too different.
    """
    index = model.index
    s = model.signs * (v[index] - model.bound)
    z = model.signs * (model.data - model.system.product(v))[index]
    z[z <= np.maximum(s, 0)] = 0
    old = model.point(v, np.maximum(s, 0), z)
    change = max(old.primal_norm / math.sqrt(model.m + 1), old.dual_norm / math.sqrt(model.n + 1))
    mu = max((_CLEARANCE * change) ** 2, old.mu, _LEAST_MU)
    if not mu <= max(_MOST_MU, old.x_size * old.y_size):
        return None
    mu = min(mu, _MEMORY * _typical(s[z == 0]) * _typical(z))
    larger = np.abs(s - z) / 2 + np.sqrt((s - z) ** 2 / 4 + mu)
    centred_s, centred_z = np.where(s > z, [larger, mu / larger], [mu / larger, larger])

    def shifted(s_shift: float, z_shift: float) -> Point:
        return model.point(v, centred_s + s_shift, centred_z + z_shift)

    if neighbourhood.contains(point := shifted(0, 0)):
        return point
    return _shifted_into(neighbourhood, shifted, math.sqrt(mu), math.sqrt(mu))


def _typical(values: Vector) -> float:
    positive = np.sort(values[values > _ZERO])
    return float(positive[len(positive) // 2]) if len(positive) else 1.0


def centred_start(model: Model, neighbourhood: Neighbourhood, v: Vector) -> Point | None:
    """A point on the central path but for its primal residual, with the multipliers in `v`.

    It is for a model whose variables are mostly in boxes: each is put where its reduced cost and
    the barrier balance, for a mu at which the typical one is about to choose a side.
    """
    n, index, lower, upper = model.n, model.index, model.lower, model.upper
    d, width = (model.data - model.system.product(v))[:n], upper - lower
    boxed = np.isfinite(width)
    mu = _UNDECIDED * float(np.median((np.abs(d) * width)[boxed])) if boxed.any() else 0.0
    if not mu > 0:
        return None
    force, width = model.signs * d[index], width[index]
    t = np.abs(force) * width / mu
    inside = 2 * width / (t + 2 + np.sqrt(t * t + 4))
    known = np.maximum(model.signs * (v[index] - model.bound), 1)
    alone = np.where(force * known > mu, mu / force, known)
    s = np.where(boxed[index], np.where(force > 0, inside, width - inside), alone)
    v = v.copy()
    v[index] = model.bound + model.signs * s
    point = model.point(v, s, mu / s)
    return point if neighbourhood.contains(point) else None


def _solve(model: Model, rhs: Vector) -> Vector:
    tol = _ACCURACY * norm(rhs)
    if tol == 0:
        return rhs
    v, excess, _ = model.system.solve(rhs, Tolerance(tol, tol))
    return v if excess < 1 / _ACCURACY else np.zeros(len(v))


def _shifted_into(
    neighbourhood: Neighbourhood,
    shifted: Callable[[float, float], Point],
    s_shift: float,
    z_shift: float,
) -> Point:
    """Shift the slacks and the multipliers by ever more, until the point is in N."""
    for _ in range(_MAX_DOUBLINGS):
        if neighbourhood.contains(point := shifted(s_shift, z_shift)):
            break
        s_shift, z_shift = 2 * s_shift, 2 * z_shift
    return point
