"""How much error the solve for a Newton direction may leave."""

from regipm.ipm.model import Model, Point
from regipm.linalg.backend import Tolerance
from regipm.options import Options

_MARGIN = 0.1  # errors stay this far below the accuracy that a step aims at,
_LOOSEST_AIM = 1e-2  # which counts as at least this good
_ROUNDING = 1e-15  # relative to the iterate, no solve is asked for less
_SPOILT = 100.0  # times the harmless error: now it is well above the gap
_GRACE = 10.0  # tolerances; this gives up the margin, for a solve that converges slowly


def paper_tolerances(model: Model, options: Options) -> tuple[float, float]:
    """epsilon_d and epsilon_p."""
    c, b = model.data_norms
    return options.epsilon_d or options.tol * c, options.epsilon_p or options.tol * b


class Accuracy:
    """The tolerances at one iterate. Pairs are for the dual equations, then the primal ones."""

    def __init__(self, model: Model, point: Point, options: Options) -> None:
        self._model, self._point, self._options = model, point, options
        # An error spoils a row by its weight, and the gap by the size of the opposite unknowns.
        self._dual_rate = _MARGIN / max(model.dual_weight, point.x_size / point.objective_size)
        self._primal_rate = _MARGIN / max(model.primal_weight, point.y_size / point.objective_size)
        self._now = self.harmless(1)

    def harmless(self, sigma: float) -> tuple[float, float]:
        """Errors that do not show once the gap has shrunk by the factor `sigma`."""
        point = self._point
        gap = point.complementarity / point.objective_size
        # A run that goes on beyond the tolerance has failed its check, and needs more digits.
        aim = min(max(sigma * gap, min(self._options.tol, gap) or self._options.tol), _LOOSEST_AIM)
        return (
            max(aim * self._dual_rate, _ROUNDING * point.y_size),
            max(aim * self._primal_rate, _ROUNDING * point.x_size),
        )

    def strict(self) -> Tolerance:
        """The paper's conditions ||r|| <= (1 - tau) ||residual||, with a floor: they tend to 0."""
        if self._options.paper:
            dual, primal = paper_tolerances(self._model, self._options)
            return self._tolerance(1.0, (_MARGIN * dual, _MARGIN * primal), grace=1.0)
        return self._tolerance(1.0, self.harmless(0), grace=1.0)

    def aiming_at(self, sigma: float) -> Tolerance:
        """For a step that is to shrink the gap, and with it the residuals, by `sigma`."""
        return self._tolerance(sigma, self._now if sigma == 1 else self.harmless(sigma), _GRACE)

    def _tolerance(self, sigma: float, floor: tuple[float, float], grace: float) -> Tolerance:
        point, options = self._point, self._options
        dual = max(min(sigma, 1 - options.tau2) * point.dual_norm, floor[0])
        primal = max(min(sigma, 1 - options.tau1) * point.primal_norm, floor[1])
        # A step is spoilt if it neither halves a residual nor keeps it near the size of the gap.
        leeway = min(
            max(point.dual_norm / 2, _SPOILT * self._now[0], dual) / dual,
            max(point.primal_norm / 2, _SPOILT * self._now[1], primal) / primal,
        )
        return Tolerance(dual, primal, leeway, min(grace, 1 + (leeway - 1) / 4))
