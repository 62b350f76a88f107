"""The loop of Algorithm 1. The two methods are two step rules in it."""

import math
from collections import deque
from collections.abc import Callable, Iterator

from regipm.ipm.accuracy import Regularization
from regipm.ipm.model import Model, Point, Step
from regipm.ipm.path_following import PathFollowing
from regipm.ipm.predictor_corrector import PredictorCorrector
from regipm.options import Options

_RULES = {"predictor-corrector": PredictorCorrector, "path-following": PathFollowing}
_PROGRESS = 0.7  # the least decrease that counts as progress


def iterate(
    model: Model, point: Point, options: Options, solved: Callable[[Point], bool]
) -> Iterator[Step]:
    """The steps from `point`, until one is `solved` or the iterates diverge or break down."""
    rule = _RULES[options.method](model, options, solved)
    regularization = Regularization(model, options)
    while not solved(point) and point.norm <= options.omega:
        model.factor(point, *regularization.at(point))
        step = rule.step(point)
        if not (step.primal + step.dual > 0 and _is_finite(step.point)):
            return
        yield step
        regularization.adapt(point, step)
        point = step.point


def _is_finite(point: Point) -> bool:
    return math.isfinite(point.complementarity + point.primal_norm + point.dual_norm)


class Progress:
    """Tells whether the last `window` iterates have come any nearer to a solution."""

    def __init__(self, model: Model, tol: float, window: int) -> None:
        self._model, self._tol = model, tol
        self._best: deque[tuple[float, ...]] = deque([(math.inf,) * 3], maxlen=window + 1)

    def stalled(self, point: Point) -> bool:
        """Note `point`. Only those of its two residuals and its gap that are not met count."""
        gap = max(point.complementarity, abs(point.cost - point.dual_cost))
        measures = point.primal_norm, point.dual_norm, gap
        self._best.append(tuple(map(min, self._best[-1], measures)))
        if len(self._best) != self._best.maxlen:
            return False
        errors = point.primal_error, point.dual_error, self._model.gap(point)
        unmet = [k for k in (0, 1) if errors[k] > max(self._tol, 1e-4 * max(errors[:2]))] or [2]
        return any(self._best[-1][k] >= _PROGRESS * self._best[0][k] for k in unmet)
