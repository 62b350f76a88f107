"""How much error a Newton direction may carry: from an inexact solve, and from regularization."""

import math

from regipm._types import Vector
from regipm.ipm.model import Model, Point, Step
from regipm.linalg.backend import Tolerance
from regipm.options import Options

_MARGIN = 0.1  # errors stay this far below the accuracy that a step aims at
_SPOILT = 100.0  # times what is harmless
_LOOSEST_AIM = 1e-2
_ROUNDING = 1e-15  # relative to the iterate, no solve is asked for less

_RELATIVE = 1e-4  # regularization, as a share of the barrier's least curvature mu / x^2
_LARGEST = 1e-7
_FIRST_FLOOR = 1e-11
_LAST_FLOOR = 1e-40
_CHANGE = 100.0  # the factor by which a floor sinks or rises
_SLOW = 0.9  # a residual that falls by less than this share of the step is held back,
_FORCE = 10.0  # if the term also pulls this much harder than the barrier can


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
    dual = max(min(forcing, 1 - options.tau2) * point.dual_norm, floor.dual)
    primal = max(min(forcing, 1 - options.tau1) * point.primal_norm, floor.primal)
    # The step is spoilt if it neither halves a residual nor keeps it near the size of the gap.
    now = harmless(model, point, max(gap, _MARGIN * options.tol))
    leeway = min(
        max(point.dual_norm / 2, _SPOILT * now.dual) / dual,
        max(point.primal_norm / 2, _SPOILT * now.primal) / primal,
    )
    return Tolerance(dual, primal, max(1.0, leeway))


class Regularization:
    """The proximal terms rho and delta. They damp a step, and do not move the optimum.

    They follow mu down to a floor, which keeps dependent rows and free directions from blowing
    up. A step leaves the residuals rho dx and delta dy. If those are what stops progress, the
    solution is far away and the floor sinks; if a solve fails, it rises. A user's value is fixed.
    """

    def __init__(self, model: Model, options: Options) -> None:
        self._model, self._tol = model, options.tol
        self._rho, self._delta = _Term(options.rho), _Term(options.delta)

    def at(self, point: Point) -> tuple[float, float]:
        return self._rho.at(point.mu, point.x_size), self._delta.at(point.mu, point.y_size)

    def strengthen(self, point: Point) -> bool:
        """Raise the terms after a failed solve, and tell whether that was possible."""
        rho, delta = self.at(point)
        return self._rho.rise(rho) | self._delta.rise(delta)

    def adapt(self, before: Point, step: Step) -> None:
        after, n, (rho, delta) = step.point, self._model.n, self.at(before)
        # The barrier alone pushes an unknown of size x with a force of about mu / x.
        if after.dual_norm > (1 - _SLOW * step.dual) * before.dual_norm:
            pull = rho * _norm(step.direction.v[:n])
            small = harmless(self._model, after, self._tol).dual
            if pull > max(
                small, _MARGIN * before.dual_norm, _FORCE * before.mu / (1 + after.x_size)
            ):
                self._rho.sink(rho)
        if after.primal_norm > (1 - _SLOW * step.primal) * before.primal_norm:
            pull = delta * _norm(step.direction.v[n:])
            small = harmless(self._model, after, self._tol).primal
            if pull > max(
                small, _MARGIN * before.primal_norm, _FORCE * before.mu / (1 + after.y_size)
            ):
                self._delta.sink(delta)


class _Term:
    def __init__(self, fixed: float | None) -> None:
        self._fixed, self._floor, self._cap = fixed, _FIRST_FLOOR, _LARGEST

    def at(self, mu: float, size: float) -> float:
        if self._fixed is not None:
            return self._fixed
        return max(self._floor, min(_RELATIVE * mu / max(1.0, size * size), self._cap))

    def sink(self, value: float) -> None:
        self._cap = max(_LAST_FLOOR, value / _CHANGE)
        self._floor = min(self._floor, self._cap)

    def rise(self, value: float) -> bool:
        self._floor = max(self._floor, min(_LARGEST, value * _CHANGE))
        return self._fixed is None and self._floor > value


def _norm(vector: Vector) -> float:
    return math.sqrt(vector @ vector)
