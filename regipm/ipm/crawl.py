"""A cure for iterates that crawl along the boundary while they are still far from feasible.

Infeasible methods need a start that is larger than the solution. From a smaller one, mu runs ahead
of the residuals, and each step is blocked by the next of many nearly active bounds. Moving away
from all the bounds at once costs an iteration or two, and keeps the progress made so far.
"""

import math

import numpy as np

from regipm.ipm.model import Model, Point, Step
from regipm.ipm.neighbourhood import Neighbourhood
from regipm.options import Options

_STEPS, _LEFT = 3, 0.5  # so many steps that leave more than this share of a residual are a crawl,
_MATERIAL = 0.1  # if its effect on the objective is this share of the gap or more
_WIDER = 30.0  # the factor by which mu then grows
_MOST = 4  # times in a run
_BOXED = 1.5  # pairs a variable, from which on it is boxes that block, and no start is too small
_LATE = 1e-4  # and not once the gap is this small


class Crawl:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._left = _MOST if options.method == "predictor-corrector" else 0
        self._primal: list[float] = []  # the share of the residual that each step has left
        self._dual: list[float] = []

    def widened(self, model: Model, step: Step) -> Point:
        """The point of `step`; after a crawl, with larger multipliers or slacks."""
        point, total = step.point, step.point.complementarity
        self._primal.append(1 - step.primal)
        self._dual.append(1 - step.dual)
        if len(self._dual) < _STEPS or not (self._left and point.gap > _LATE and total > 0):
            return point
        primal = math.prod(self._primal[-_STEPS:]) > _LEFT
        dual = math.prod(self._dual[-_STEPS:]) > _LEFT
        primal = primal and point.primal_norm * point.y_size > _MATERIAL * total
        dual = dual and point.dual_norm * point.x_size > _MATERIAL * total
        if not (primal or dual) or model.pairs > _BOXED * model.n:
            return point
        s = point.s + dual * _WIDER * point.mu / np.maximum(point.z, point.z.mean())
        z = point.z + primal * _WIDER * point.mu / np.maximum(point.s, point.s.mean())
        wider = model.point(point.v, s, z)
        if not Neighbourhood.of(model, self._options).contains(wider):
            return point
        self._left, self._primal, self._dual = self._left - 1, [], []
        return wider
