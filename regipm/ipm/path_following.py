"""The step rule of Algorithm 1, with the trial steps of the paper's section 4."""

import math
from collections.abc import Callable

from regipm._kernels.ipm.accuracy import Accuracy
from regipm.ipm.model import Direction, Model, Point, Step
from regipm.ipm.neighbourhood import Neighbourhood
from regipm.options import Options


class PathFollowing:
    """`solved` tells whether a point on the boundary ends the run."""

    def __init__(self, model: Model, options: Options, solved: Callable[[Point], bool]) -> None:
        self.model, self.options, self._solved = model, options, solved
        self.neighbourhood = Neighbourhood(model, options)

    def step(self, point: Point) -> Step:
        """Lines 7 to 11."""
        model, options = self.model, self.options
        accuracy = Accuracy(model, point, options)
        floor = self.neighbourhood.epsilon_d, self.neighbourhood.epsilon_p
        tol = accuracy.strict_above(*floor) if options.paper else accuracy.strict()
        d = model.direction(point, model.target(point, options.beta1 * point.mu), tol)
        primal = min(1.0, options.beta4 * d.primal_limit)
        dual = min(1.0, options.beta4 * d.dual_limit)
        return (
            self._to_boundary(point, d)
            or self.trial(point, d, primal, dual)
            or self._fallback(point, d)
        )

    def trial(
        self, point: Point, d: Direction, primal: float, dual: float, descent: bool = True
    ) -> Step | None:
        """The step with these lengths, if it ends in N and passes the descent test.

        The test uses alpha* in place of alpha-bar, which is no larger and costs more to find.
        """
        most = (1 - d.shorter * (1 - self.options.beta3)) * point.complementarity
        return self.neighbourhood.step(point, d, primal, dual, most if descent else math.inf)

    def _to_boundary(self, point: Point, d: Direction) -> Step | None:
        """Line 9: the step all the way to the boundary, if it ends at a solution."""
        alpha = min(d.primal_limit, d.dual_limit)
        if alpha == math.inf:
            return None
        # The gap costs no product with A, so it is tested first.
        total, _ = self.model.products(point, d, alpha, alpha)
        options = self.options
        paper = options.epsilon or options.tol * len(point.s)
        if not total <= (paper if options.paper else options.tol * point.objective_size):
            return None
        step = self.model.step(point, d, alpha, alpha)
        return step if self._solved(step.point) else None

    def _fallback(self, point: Point, d: Direction) -> Step:
        """Line 10: the step alpha-bar, which the convergence theorem bounds away from zero."""
        alpha = self.neighbourhood.longest_step(point, d, self.options.beta2)
        step = self.model.step(point, d, alpha, alpha)
        step.fallback = True
        return step
