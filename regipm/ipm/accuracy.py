"""How much error a Newton direction may carry: from an inexact solve, and from regularization."""

import math

from regipm.ipm.model import Model, Point, Step
from regipm.linalg.backend import Tolerance
from regipm.options import Options

_MARGIN = 0.1  # errors stay this far below the accuracy that a step aims at
_LOOSEST_AIM = 1e-2
_ROUNDING = 1e-15  # relative to the iterate, no solve is asked for less

_RELATIVE = 1e-4  # regularization, as a share of the barrier's least curvature mu / x^2
_LARGEST = 1e-7
_FIRST_FLOOR = 1e-11
_LAST_FLOOR = 1e-40
_RELEASE = 1e-2  # the factor by which a floor sinks when it holds the iterates back


def harmless(model: Model, point: Point, aim: float) -> Tolerance:
    """Residuals that spoil neither a row nor the gap, at the relative accuracy `aim`."""
    allowed, size = _MARGIN * min(aim, _LOOSEST_AIM), model.objective_size(point)
    dual = allowed / max(model.dual_weight, point.x_size / size)
    primal = allowed / max(model.primal_weight, point.y_size / size)
    return Tolerance(max(dual, _ROUNDING * point.y_size), max(primal, _ROUNDING * point.x_size))


def tolerance(
    model: Model, point: Point, options: Options, sigma: float, forcing: float = 1.0
) -> Tolerance:
    """The paper's conditions ||r|| <= (1 - tau) ||residual||, or tighter by `forcing`.

    They tend to zero, so they have a floor: what is harmless once the gap has shrunk by `sigma`.
    """
    gap = point.complementarity / model.objective_size(point)
    floor = harmless(model, point, max(sigma * gap, _MARGIN * options.tol))
    return Tolerance(
        max(min(forcing, 1 - options.tau2) * point.dual_norm, floor.dual),
        max(min(forcing, 1 - options.tau1) * point.primal_norm, floor.primal),
    )


class Regularization:
    """The proximal terms rho and delta. They damp a step, and do not move the optimum.

    They follow mu down to a floor, which keeps dependent rows and free directions from blowing
    up. A step leaves the residuals rho dx and delta dy. If those are what stops progress, the
    solution is far away and the floor sinks. Values that the user gives stay fixed.
    """

    def __init__(self, model: Model, options: Options) -> None:
        self._model, self._options = model, options
        self._rho_floor = self._delta_floor = _FIRST_FLOOR
        self._rho_cap = self._delta_cap = _LARGEST

    def at(self, point: Point) -> tuple[float, float]:
        rho, delta, barrier = self._options.rho, self._options.delta, _RELATIVE * point.mu
        if rho is None:
            rho = barrier / max(1.0, point.x_size * point.x_size)
            rho = max(self._rho_floor, min(rho, self._rho_cap))
        if delta is None:
            delta = barrier / max(1.0, point.y_size * point.y_size)
            delta = max(self._delta_floor, min(delta, self._delta_cap))
        return rho, delta

    def adapt(self, before: Point, step: Step) -> None:
        after, n, (rho, delta) = step.point, self._model.n, self.at(before)
        slow_dual = after.dual_norm > (1 - 0.9 * step.dual) * before.dual_norm
        slow_primal = after.primal_norm > (1 - 0.9 * step.primal) * before.primal_norm
        if not (slow_dual or slow_primal):
            return
        gap = after.complementarity / self._model.objective_size(after)
        small = harmless(self._model, after, max(gap, self._options.tol))
        dx, dy = step.direction.v[:n], step.direction.v[n:]
        if slow_dual and rho * math.sqrt(dx @ dx) > max(small.dual, _MARGIN * before.dual_norm):
            self._rho_cap = max(_LAST_FLOOR, _RELEASE * rho)
            self._rho_floor = min(self._rho_floor, self._rho_cap)
        if slow_primal and delta * math.sqrt(dy @ dy) > max(
            small.primal, _MARGIN * before.primal_norm
        ):
            self._delta_cap = max(_LAST_FLOOR, _RELEASE * delta)
            self._delta_floor = min(self._delta_floor, self._delta_cap)
