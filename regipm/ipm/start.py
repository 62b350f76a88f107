"""Starting points in the neighbourhood N."""

import math

import numpy as np

from regipm._types import Mask, Vector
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
_LEAST_MU, _MOST_MU = 1e-12, 10.0  # in the model's units; a large solution allows more


def cold_start(
    model: Model, neighbourhood: Neighbourhood, least_shift: float = 0.0, loose: float = _LOOSE
) -> Point:
    """Mehrotra's point (Nocedal and Wright, section 14.2), for general bounds.

    x is the solution of A x = b nearest to the box's smallest point, and y fits A'y = c. Slacks
    and multipliers are then shifted to be positive and balanced, leaving the `loose` bounds aside.
    """
    n, size = model.n, model.n + model.m
    v = np.zeros(size)
    v[:n] = np.minimum(np.maximum(model.lower, 0), model.upper)
    primal, dual = model.data - model.system.product(v), model.data.copy()
    primal[:n] = dual[n:] = 0
    factor_plainly(model)
    v[:n] += _solve(model, primal)[:n]
    fit = _solve(model, dual)  # [A'y - c; y]
    v[n:] = fit[n:]

    index = model.pairs.index
    s = model.signs * (v[index] - model.pairs.bound)
    near = s <= loose * max(1.0, np.abs(v[:n]).max(initial=0))
    alone = np.bincount(index[near], minlength=n)[index] == 1
    z = model.signs * fit[index] * np.where(alone, -1.0, -0.5)
    shifts = _shifts(s[near], z[near])
    # A box that is not lost beside the shift keeps its variable inside it, and exact slacks.
    width = (model.upper - model.lower)[index]
    boxed = near & ~alone & (max(shifts[0], least_shift) < _NARROW * width)
    if boxed.any():
        inside, inset = index[boxed], _INSET * width[boxed]
        v[inside] = np.clip(v[inside], model.lower[inside] + inset, model.upper[inside] - inset)
        s[boxed] = (model.signs * (v[index] - model.pairs.bound))[boxed]
        z[boxed] = np.maximum(2 * z[boxed], 0)
        shifts = _shifts(s[near], z[near], _BOX_SHIFT)
    shifts = max(shifts[0], least_shift), max(shifts[1], least_shift)
    return _shifted_into(model, neighbourhood, v, s, z, near, near & ~boxed, near & alone, *shifts)


def factor_plainly(model: Model) -> None:
    """Prepare for least-squares problems, in which all the variables weigh the same."""
    diagonal = np.ones(model.n + model.m)
    diagonal[model.n :] = _DELTA
    model.system.factor(diagonal)


def reach(start: Point) -> float:
    """The size of x beyond which the bounds that a cold start has left aside seem to matter."""
    size = max(1.0, start.x_size)
    return _ESCAPE * size if start.s.max(initial=0) > _LOOSE * size else math.inf


def warm_start(model: Model, neighbourhood: Neighbourhood, v: Vector) -> Point | None:
    """A centred point near the solution [x; y] of a similar problem.

    Each pair keeps its difference s - z and gets the same product, as large as the residuals that
    the change has caused: nearer to the boundary, the first steps would be blocked. There is
    no such point if the problems are too different.
    """
    index = model.pairs.index
    s = model.signs * (v[index] - model.pairs.bound)
    z = model.signs * (model.data - model.system.product(v))[index]
    z[z <= np.maximum(s, 0)] = 0
    old = model.point(v, np.maximum(s, 0), z)
    change = max(old.primal_norm / math.sqrt(model.m + 1), old.dual_norm / math.sqrt(model.n + 1))
    mu = max((_CLEARANCE * change) ** 2, old.mu, _LEAST_MU)
    if not mu <= max(_MOST_MU, old.x_size * old.y_size):
        return None
    larger = np.abs(s - z) / 2 + np.sqrt((s - z) ** 2 / 4 + mu)
    centred_s, centred_z = np.where(s > z, [larger, mu / larger], [mu / larger, larger])
    everywhere, nowhere = np.ones(len(s), bool), np.zeros(len(s), bool)
    point = model.point(v, centred_s, centred_z)
    if neighbourhood.contains(point):
        return point
    shift = math.sqrt(mu)
    return _shifted_into(
        model, neighbourhood, v, centred_s, centred_z, everywhere, everywhere, nowhere, shift, shift
    )


def centred_start(model: Model, neighbourhood: Neighbourhood, v: Vector) -> Point | None:
    """A point on the central path but for its primal residual, with the multipliers in `v`.

    It is for a model whose variables are mostly in boxes: each is put where its reduced cost and
    the barrier balance, for a mu at which the typical one is about to choose a side.
    """
    n, index, lower, upper = model.n, model.pairs.index, model.lower, model.upper
    d, width = (model.data - model.system.product(v))[:n], upper - lower
    boxed = np.isfinite(width)
    mu = _UNDECIDED * float(np.median((np.abs(d) * width)[boxed])) if boxed.any() else 0.0
    if not mu > 0:
        return None
    force, width = model.signs * d[index], width[index]
    t = np.abs(force) * width / mu
    inside = 2 * width / (t + 2 + np.sqrt(t * t + 4))
    known = np.maximum(model.signs * (v[index] - model.pairs.bound), 1)
    alone = np.where(force * known > mu, mu / force, known)
    s = np.where(boxed[index], np.where(force > 0, inside, width - inside), alone)
    v = v.copy()
    v[index] = model.pairs.bound + model.signs * s
    point = model.point(v, s, mu / s)
    return point if neighbourhood.contains(point) else None


def _solve(model: Model, rhs: Vector) -> Vector:
    tol = _ACCURACY * norm(rhs)
    if tol == 0:
        return rhs
    v, excess, _ = model.system.solve(rhs, Tolerance(tol, tol))
    return v if excess < 1 / _ACCURACY else np.zeros(len(v))


def _shifts(s: Vector, z: Vector, boost: float = 1.0) -> tuple[float, float]:
    if not len(s):
        return 1.0, 1.0
    s_shift, z_shift = max(-1.5 * s.min(), 0.0), max(-1.5 * z.min(), 0.0)
    s, z = s + s_shift, z + z_shift
    if (product := s @ z) > 0:
        s_shift, z_shift = s_shift + product / (2 * z.sum()), z_shift + product / (2 * s.sum())
    return max(s_shift, _LEAST_SHIFT), boost * max(z_shift, _LEAST_SHIFT)


def _shifted_into(
    model: Model,
    neighbourhood: Neighbourhood,
    v: Vector,
    s: Vector,
    z: Vector,
    near: Mask,
    moved: Mask,
    tied: Mask,
    s_shift: float,
    z_shift: float,
) -> Point:
    """Shift the `near` z and the `moved` s, by ever more until in N. x follows the `tied` s."""
    for _ in range(_MAX_DOUBLINGS):
        new_v, new_s, new_z = v.copy(), s + s_shift * moved, z + z_shift
        new_v[model.pairs.index[tied]] += s_shift * model.signs[tied]
        if not near.all():
            mu = np.mean((new_s * new_z)[near]) if near.any() else s_shift * z_shift
            new_z[~near] = mu / s[~near]
        point = model.point(new_v, new_s, new_z)
        if neighbourhood.contains(point):
            break
        s_shift, z_shift = 2 * s_shift, 2 * z_shift
    return point
