"""The checks behind the statuses infeasible and unbounded.

A ray passes if it is exact for a matrix whose entries each differ from the user's by a relative
`_EXACTNESS` at most. A test in norms would take a problem whose solutions are merely large for an
infeasible one. Iterates only approach a ray, so their small entries are first set to zero.
"""

from collections.abc import Iterator

import numpy as np

from regipm._types import Vector
from regipm.ipm.model import Point
from regipm.matrix.matrix import Entries
from regipm.prepare.form import Form
from regipm.verdict.optimality import ROUNDING, Yardstick

_EXACTNESS = 1e-10
_CUTS = (1e-4, 1e-7, 1e-10, 1e-13, 0.0)  # entries below such a share of the largest may be noise


def farkas_ray(yardstick: Yardstick, form: Form, point: Point) -> Vector | None:
    """Multipliers y, near those of `point`, that prove infeasibility.

    With z = -A'y, every feasible point has  0 = z'x + y'A x >= the sum of the multipliers times
    their bounds. That sum is positive, by more than the tolerance on the rows could explain.
    """
    matrix, n, (_, lower, upper, _) = yardstick.matrix, yardstick.matrix.n, yardstick.program
    scaled = point.v[form.model.n :] * form.presolved.live[n:]
    scaled[np.isinf(np.where(scaled > 0, lower[n:], upper[n:]))] = 0
    x, none = np.abs(form.x(point)), np.zeros(n)
    for candidate in _cleaned(scaled):
        y = candidate * form.dual_scale[n:]
        form.presolved.restore(none, y, -matrix.product(np.append(none, y))[:n])
        y /= np.abs(y).max()
        z = -matrix.product(np.append(none, y))[:n]
        terms = matrix.product(np.append(none, np.abs(y)), Entries.ABSOLUTE)[:n]
        duals = np.append(z, y)
        bounds = np.where(duals > 0, lower, upper)
        ignored = np.isinf(bounds)
        ignored[:n] |= np.abs(z) <= ROUNDING * terms
        error = np.abs(z) * ignored[:n]
        if (error <= _EXACTNESS * terms).all():
            bounds[ignored] = 0
            margin = yardstick.tol * np.abs(y) @ (yardstick.row_unit + np.abs(bounds[n:]))
            margin += ROUNDING * terms @ np.abs(bounds[:n]) + 2 * error @ x
            if duals @ bounds > margin:
                return y
    return None


def improving_ray(yardstick: Yardstick, direction: Vector, scale: Vector) -> Vector | None:
    """A ray near `direction` that no bound or row stops, and along which the cost falls.

    `scale` has the units of the variables.
    """
    matrix, n, (c, lower, upper, _) = yardstick.matrix, yardstick.matrix.n, yardstick.program
    scaled = direction / scale
    scaled[np.isfinite(np.where(scaled > 0, upper[:n], lower[:n]))] = 0
    none = np.zeros(matrix.m)
    for candidate in _cleaned(scaled):
        d = candidate * scale
        d /= np.abs(d).max()
        if not -c @ d > yardstick.tol * np.abs(d) @ (yardstick.column_unit + np.abs(c)):
            continue
        rates = matrix.product(np.append(d, none))[n:]
        terms = matrix.product(np.append(np.abs(d), none), Entries.ABSOLUTE)[n:]
        stopped = np.isfinite(np.where(rates > 0, upper[n:], lower[n:]))
        if (np.abs(rates) * stopped <= _EXACTNESS * terms).all():
            return d
    return None


def _cleaned(vector: Vector) -> Iterator[Vector]:
    """`vector` without its small entries, for each cut that keeps more than the one before."""
    sizes, count = np.abs(vector), 0
    for cut in _CUTS:
        kept = sizes > cut * sizes.max(initial=0)
        if count < (count := int(np.count_nonzero(kept))):
            yield vector * kept
