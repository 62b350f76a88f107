"""A cure for iterates that crawl along the boundary while they are still far from feasible.

Infeasible methods need a start that is larger than the solution. From a smaller one, mu runs ahead
of the residuals, and each step is blocked by the next of many nearly active bounds. Moving away
from all the bounds at once costs an iteration or two, and keeps the progress made so far.
"""

import numpy as np

from regipm.ipm.model import Model, Point, Step
from regipm.ipm.neighbourhood import Neighbourhood
from regipm.options import Options

_LEFT = 0.5  # three steps that leave more than this share of a residual are a crawl,
_MATERIAL = 0.1  # if its effect on the objective is this share of the gap or more
_WIDER = 30.0  # the factor by which mu then grows
_MOST = 4  # times in a run
_BOXED = 1.5  # pairs a variable, from which on it is boxes that block, and no start is too small
_LATE = 1e-4  # and not once the gap is this small
_FRESH = (0.0,) * 4


class Crawl:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._left = _MOST if options.method == "predictor-corrector" else 0
        self._left_over = _FRESH

    def widened(self, model: Model, step: Step) -> Point:
        """The point of `step`; after a crawl, with larger multipliers or slacks."""
        point, (p, pp, d, dd) = step.point, self._left_over
        # The shares of the residuals that the last one, two and three steps have left.
        primal, dual = 1 - step.primal, 1 - step.dual
        self._left_over = primal, primal * p, dual, dual * d
        primal, dual = primal * pp > _LEFT, dual * dd > _LEFT
        if not (primal or dual):
            return point
        total = point.complementarity
        if not (self._left and point.gap > _LATE and total > 0):
            return point
        primal = primal and point.primal_norm * point.y_size > _MATERIAL * total
        dual = dual and point.dual_norm * point.x_size > _MATERIAL * total
        if not (primal or dual) or model.pairs > _BOXED * model.n:
            return point
        s = point.s + dual * _WIDER * point.mu / np.maximum(point.z, point.z.mean())
        z = point.z + primal * _WIDER * point.mu / np.maximum(point.s, point.s.mean())
        wider = model.point(point.v, s, z)
        if not Neighbourhood(model, self._options).contains(wider):
            return point
        self._left, self._left_over = self._left - 1, _FRESH
        return wider
