"""The paper's neighbourhood N of the central path, and the longest step that stays in it."""

import math

import numpy as np

from regipm._kernels.ipm.membership import Membership
from regipm._types import Vector
from regipm.ipm.model import Direction, Model, Point

_SAMPLES = 1 << 12  # of the residual conditions along a step; they are not polynomials
_INSIDE = 1 - 1e-6  # keeps a step that ends on the edge of N inside it despite rounding


class Neighbourhood(Membership):
    def longest_step(self, point: Point, d: Direction, beta2: float) -> float:
        """Alpha-bar: the largest step such that all shorter ones stay in N and descend.

        The products are quadratics in alpha, so the paper's f_i and h have explicit roots.
        """
        products = np.array([point.s * point.z, point.s * d.z + point.z * d.s, d.s * d.z])
        total = products.sum(axis=1)
        f = products - self.gamma * total[:, None] / max(1, len(point.s))
        h = np.array([0, (beta2 - 1) * total[0] - total[1], -total[2]])
        alpha = min(1.0, _first_root(*f), _first_root(*h[:, None]))

        end = self.model.step(point, d, alpha, alpha).point
        t = np.linspace(0, 1, _SAMPLES)
        gaps = np.polynomial.polynomial.polyval(alpha * t, total)
        (dual0, primal0), (dual1, primal1) = (_blocks(self.model, p) for p in (point, end))
        primal, dual = _norms_between(primal0, primal1, t), _norms_between(dual0, dual1, t)
        inside = (gaps >= self.gamma_p * primal) | (primal <= self.epsilon_p)
        inside &= (gaps >= self.gamma_d * dual) | (dual <= self.epsilon_d)
        if not inside.all() and len(point.s):
            alpha *= t[max(0, int(inside.argmin()) - 1)]
        return alpha if alpha == 1 else _INSIDE * alpha


def _first_root(c0: Vector, c1: Vector, c2: Vector) -> float:
    """The least alpha >= 0 beyond which some c0 + c1 alpha + c2 alpha^2 is negative; c0 >= 0."""
    c0 = np.maximum(c0, 0)
    root = np.sqrt(c1 * c1 - 4 * c0 * c2)  # NaN where there is no real root
    alphas = np.where(c1 < 0, 2 * c0 / (root - c1), (c1 + root) / (-2 * c2))
    return float(alphas[((c1 < 0) | (c2 < 0)) & (alphas >= 0)].min(initial=math.inf))


def _blocks(model: Model, point: Point) -> tuple[Vector, Vector]:
    return point.r[: model.n], np.concatenate([point.r[model.n :], point.r_bounds])


def _norms_between(a: Vector, b: Vector, t: Vector) -> Vector:
    """||(1 - t) a + t b||, because a residual is linear along a step."""
    squares = (1 - t) ** 2 * (a @ a) + 2 * t * (1 - t) * (a @ b) + t**2 * (b @ b)
    return np.sqrt(np.maximum(squares, 0))
