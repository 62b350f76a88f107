"""The proximal terms rho and delta. They damp a step, and do not move the optimum."""

from regipm._kernels.ipm.accuracy import Accuracy
from regipm.ipm.model import Model, Point, Step, norm
from regipm.options import Options

_RELATIVE = 1e-4  # a term, as a share of the barrier's least curvature mu / x^2
_LARGEST = 1e-7  # this and the floors are in the model's units, where typical data are 1
_FIRST_FLOOR = 1e-11
_LAST_FLOOR = 1e-40
_CHANGE = 100.0  # the factor by which a floor sinks or rises
_SLOW = 0.9  # a residual that falls by less than this share of the step is held back
_SHARE = 0.1  # by a term that makes up this much of it,
_FORCE = 10.0  # and that pulls this much harder than the barrier, whose force is about mu / x


class Regularization:
    """The terms follow mu down to a floor, which keeps dependent rows and free directions tame.

    A step leaves the residuals rho dx and delta dy. If those are what stops progress, the solution
    is far away and the floor sinks; if a solve fails, it rises. A user's value stays fixed.
    """

    def __init__(self, options: Options) -> None:
        self._options = options
        self._rho, self._delta = _Term(options.rho), _Term(options.delta)

    def at(self, point: Point) -> tuple[float, float]:
        return self._rho.set(point.mu, point.x_size), self._delta.set(point.mu, point.y_size)

    def strengthen(self) -> bool:
        """Raise the terms after a failed solve, and tell whether that was possible."""
        return self._rho.rise() | self._delta.rise()

    def adapt(self, model: Model, before: Point, step: Step) -> None:
        after = step.point
        if after.dual_norm > (1 - _SLOW * step.dual) * before.dual_norm:
            self._review(0, before.dual_norm, after.x_size, model, before.mu, step)
        if after.primal_norm > (1 - _SLOW * step.primal) * before.primal_norm:
            self._review(1, before.primal_norm, after.y_size, model, before.mu, step)

    def _review(
        self, side: int, residual: float, size: float, model: Model, mu: float, step: Step
    ) -> None:
        """Sink rho (side 0) or delta (side 1), if it is what has held this `residual` back."""
        term, dv, options = self._delta if side else self._rho, step.direction.v, self._options
        pull = term.value * norm(dv[model.n :] if side else dv[: model.n])
        if pull > _SHARE * residual and pull * (1 + size) > _FORCE * mu:
            accuracy = Accuracy(model, step.point, options.tol, options.tau1, options.tau2)
            if pull > accuracy.harmless(0)[side]:
                term.sink()


class _Term:
    def __init__(self, fixed: float | None) -> None:
        self._fixed, self._floor, self._cap = fixed is not None, _FIRST_FLOOR, _LARGEST
        self.value = fixed or 0.0

    def set(self, mu: float, size: float) -> float:
        if not self._fixed:
            value = _RELATIVE * mu / (1 + size * size)
            value = self._cap if value > self._cap else value
            self.value = value if value > self._floor else self._floor
        return self.value

    def sink(self) -> None:
        self._cap = max(_LAST_FLOOR, self.value / _CHANGE)
        self._floor = min(self._floor, self._cap)

    def rise(self) -> bool:
        self._floor = max(self._floor, min(_LARGEST, self.value * _CHANGE))
        return not self._fixed and self._floor > self.value
