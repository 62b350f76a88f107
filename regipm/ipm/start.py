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
    diagonal = np.ones(size)
    diagonal[n:] = _DELTA
    model.system.factor(diagonal)
    v[:n] += _solve(model, primal)[:n]
    fit = _solve(model, dual)  # [A'y - c; y]
    v[n:] = fit[n:]

    index = model.pairs.index
    s = model.signs * (v[index] - model.pairs.bound)
    near = s <= loose * max(1.0, np.abs(v[:n]).max(initial=0))
    alone = np.bincount(index[near], minlength=n)[index] == 1
    z = model.signs * fit[index] * np.where(alone, -1.0, -0.5)
    s_shift, z_shift = _shifts(s[near], z[near])
    shifts = max(s_shift, least_shift), max(z_shift, least_shift)
    return _shifted_into(model, neighbourhood, v, s, z, near, alone & near, *shifts)


def reach(start: Point) -> float:
    """The size of x beyond which the bounds that a cold start has left aside seem to matter."""
    size = max(1.0, start.x_size)
    return _ESCAPE * size if start.s.max(initial=0) > _LOOSE * size else math.inf


def warm_start(model: Model, neighbourhood: Neighbourhood, v: Vector, z: Vector) -> Point | None:
    """A centred point near the solution [x; y] and multipliers `z` of a similar problem.

    Each pair keeps its difference s - z and gets the same product, as large as the residuals that
    the change has caused: nearer to the boundary, the first steps would be blocked. There is
    no such point if the problems are too different.
    """
    index = model.pairs.index
    s = model.signs * (v[index] - model.pairs.bound)
    z = np.maximum(model.signs * z[index], 0)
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
        model, neighbourhood, v, centred_s, centred_z, everywhere, nowhere, shift, shift
    )


def _solve(model: Model, rhs: Vector) -> Vector:
    tol = _ACCURACY * norm(rhs)
    if tol == 0:
        return rhs
    v, excess, _ = model.system.solve(rhs, Tolerance(tol, tol))
    return v if excess < 1 / _ACCURACY else np.zeros(len(v))


def _shifts(s: Vector, z: Vector) -> tuple[float, float]:
    if not len(s):
        return 1.0, 1.0
    s_shift, z_shift = max(-1.5 * s.min(), 0.0), max(-1.5 * z.min(), 0.0)
    s, z = s + s_shift, z + z_shift
    if (product := s @ z) > 0:
        s_shift, z_shift = s_shift + product / (2 * z.sum()), z_shift + product / (2 * s.sum())
    return max(s_shift, _LEAST_SHIFT), max(z_shift, _LEAST_SHIFT)


def _shifted_into(
    model: Model,
    neighbourhood: Neighbourhood,
    v: Vector,
    s: Vector,
    z: Vector,
    near: Mask,
    tied: Mask,
    s_shift: float,
    z_shift: float,
) -> Point:
    """Shift the `near` pairs, by ever more until in N. x follows the slacks that are `tied`."""
    for _ in range(_MAX_DOUBLINGS):
        new_v, new_s, new_z = v.copy(), s + s_shift * near, z + z_shift
        new_v[model.pairs.index[tied]] += s_shift * model.signs[tied]
        if not near.all():
            mu = np.mean((new_s * new_z)[near]) if near.any() else s_shift * z_shift
            new_z[~near] = mu / s[~near]
        point = model.point(new_v, new_s, new_z)
        if neighbourhood.contains(point):
            break
        s_shift, z_shift = 2 * s_shift, 2 * z_shift
    return point
