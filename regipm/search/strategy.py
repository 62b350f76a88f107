"""Runs the iterations until a status has passed its check.

If they stall, two auxiliary problems on the same engine say why. Both always have a solution.

feasibility: minimize the rows' violations. It ends at a feasible point, or its multipliers are a
    Farkas ray.
ray: minimize the cost over the directions that no bound stops, within a box. It ends at zero, or
    at a ray of unbounded improvement.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from regipm._types import Vector
from regipm.ipm.loop import Progress, iterate
from regipm.ipm.model import Point
from regipm.ipm.neighbourhood import Neighbourhood
from regipm.ipm.start import cold_start, reach, warm_start
from regipm.options import Options
from regipm.prepare.form import Answer, Form, Program
from regipm.prepare.workspace import Workspace
from regipm.result import Status
from regipm.search.monitor import Monitor
from regipm.verdict.optimality import ROUNDING, Errors, Measure, Yardstick
from regipm.verdict.rays import farkas_ray, improving_ray

_WARM_WINDOW = 4  # iterations without progress after which a warm start is given up,
_WINDOW = 8  # a cold run is suspected of having no solution,
_LAST_WINDOW = 25  # and any run is ended
_GROWTH = 1e2  # of the iterates, between two attempts to read a ray off them
_AUXILIARY_TOL = 1e-13  # a ray is checked entry by entry, which takes more digits than an optimum
_AUXILIARY_GAP = 1e-17  # and at this gap there are none left to gain
_FAR_STARTS = (1e3, 1e8)  # the least slacks and multipliers in the last attempts


class Verdict(NamedTuple):
    status: Status
    message: str
    ray: Vector | None = None


_OPTIMAL = Verdict(Status.optimal, "the residuals and the gap are within the tolerance")
_UNBOUNDED = "the objective improves without end along the ray"
_FAILED = Verdict(
    Status.numerical_error,
    "the iterations stalled, and neither an optimum nor a ray was found; "
    "the problem may be barely feasible, or have nearly dependent rows or columns",
)


class Search:
    """After `run`, or after an exception has ended it, `answer` gives the best iterate."""

    def __init__(
        self, workspace: Workspace, program: Program, options: Options, monitor: Monitor
    ) -> None:
        self._workspace, self._options, self._monitor = workspace, options, monitor
        self._form = form = Form(workspace, program, options)
        self._yardstick = Yardstick(workspace.matrix, form, options.tol)
        self._neighbourhood = Neighbourhood.of(form.model, options)
        self._best: tuple[float, Point | None] = math.inf, None
        self._judged: Point | None = None
        self._optimum: tuple[Answer, Measure] | None = None
        self._feasible_x: Vector | None = None

    def run(self, earlier: Answer | None) -> Verdict:
        model, neighbourhood = self._form.model, self._neighbourhood
        if earlier and (start := warm_start(model, neighbourhood, *self._form.embed(earlier))):
            if verdict := self._follow(self._main(start), _WARM_WINDOW):
                return verdict
            model.system.backend.restart()
        start = cold_start(model, neighbourhood)
        points, x_limit = self._main(start), math.inf if self._options.paper else reach(start)
        window = _LAST_WINDOW if self._options.method == "path-following" else _WINDOW
        verdict = self._follow(points, window, x_limit)
        if verdict is None and self._judged and self._judged.x_size > x_limit:
            model.system.backend.restart()
            wide = self._main(cold_start(model, neighbourhood, loose=math.inf))
            verdict = self._follow(wide, window)
        verdict = verdict or self._diagnose() or self._follow(points, _LAST_WINDOW)
        for size in _FAR_STARTS:
            if verdict is None:
                model.system.backend.restart()
                points = self._main(cold_start(model, neighbourhood, size))
                verdict = self._follow(points, _LAST_WINDOW)
        return verdict or _FAILED

    def answer(self, status: Status) -> tuple[Answer, Errors]:
        if self._optimum and status is Status.optimal:
            return self._optimum[0], self._optimum[1].errors
        n, (c, lower, upper, _) = self._workspace.matrix.n, self._form.program
        if (best := self._best[1]) is None:
            answer = Answer(np.clip(0, lower[:n], upper[:n]), np.zeros(len(lower) - n), c.copy())
        else:
            answer = self._form.answer(best)
        if status is Status.unbounded and self._feasible_x is not None:
            answer = answer._replace(x=self._feasible_x)
        return answer, self._yardstick.measure(answer).errors

    def _main(self, start: Point) -> Iterator[Point]:
        return self._points("main", self._form, start, self._options, self._solved)

    def _points(
        self,
        phase: str,
        form: Form,
        start: Point,
        options: Options,
        solved: Callable[[Point], bool],
    ) -> Iterator[Point]:
        """`start` and the iterates after it, recorded and within the limits."""
        yield start
        self._monitor.check_limits()
        for step in iterate(form.model, start, options, solved):
            self._monitor.record(phase, form, step, self._estimate(form, step.point))
            yield step.point
            self._monitor.check_limits()

    def _estimate(self, form: Form, point: Point) -> Errors:
        if not self._options.paper:
            return Errors(point.primal_error, point.dual_error, point.gap)
        c, b = form.model.data_norms
        return Errors(point.primal_norm / b, point.dual_norm / c, point.gap)

    def _solved(self, point: Point) -> bool:
        """Whether `point` is optimal. It is kept if it is the best so far."""
        if point is self._judged:
            return self._optimum is not None
        self._judged, form, options = point, self._form, self._options
        errors = self._estimate(form, point)
        if options.paper:
            if (
                point.complementarity <= (options.epsilon or options.tol * len(point.s))
                and point.primal_norm <= self._neighbourhood.epsilon_p
                and point.dual_norm <= self._neighbourhood.epsilon_d
            ):
                self._optimum = form.answer(point), Measure(errors, False, False)
        elif point.complementarity <= 2 * options.tol * point.objective_size:
            answer = form.answer(point)
            measure = self._yardstick.measure(answer)
            if max(errors := measure.errors) <= options.tol:
                self._optimum = answer, measure
        if max(errors) <= self._best[0]:
            self._best = max(errors), point
        return self._optimum is not None

    def _follow(
        self, points: Iterator[Point], window: int, x_limit: float = math.inf
    ) -> Verdict | None:
        """Take iterates of the main problem until a verdict, a stall, or an x beyond the limit."""
        form = self._form
        progress = Progress(window)
        x_mark = y_mark = math.inf
        for point in points:
            if self._solved(point) and self._optimum:
                return self._confirm(*self._optimum)
            stalled = progress.stalled(point)
            if stalled or point.y_size > _GROWTH * y_mark:
                y_mark = point.y_size
                if verdict := self._infeasible(form, point):
                    return verdict
            if point.x_size > _GROWTH * x_mark:
                x_mark = point.x_size
                if (ray := self._ray(form, point)) is not None:
                    return self._diagnose(ray)
            if stalled or point.x_size > x_limit:
                break
            x_mark, y_mark = (
                min(x_mark, max(1.0, point.x_size)),
                min(y_mark, max(1.0, point.y_size)),
            )
        return None

    def _confirm(self, answer: Answer, measure: Measure) -> Verdict:
        """An optimum stands, unless rounding has blurred its check and a ray shows up."""
        if measure.blurred_rows and (verdict := self._find_feasible()):
            return verdict
        if measure.blurred_columns and (ray := self._find_ray()) is not None:
            self._feasible_x = answer.x
            return Verdict(Status.unbounded, _UNBOUNDED, ray)
        return _OPTIMAL

    def _diagnose(self, ray: Vector | None = None) -> Verdict | None:
        """Infeasible, else unbounded, if the auxiliary problems prove it."""
        best = self._best[1]
        if not (best and self._is_clearly_feasible(self._form.x(best))):
            if verdict := self._find_feasible():
                return verdict
            if self._feasible_x is None:
                return None
        ray = self._find_ray() if ray is None else ray
        return None if ray is None else Verdict(Status.unbounded, _UNBOUNDED, ray)

    def _is_clearly_feasible(self, x: Vector) -> bool:
        """`x` is kept if it is feasible, clearly or not."""
        measure = self._yardstick.measure_rows(x)
        if feasible := measure.errors.primal <= self._options.tol:
            self._feasible_x = x
        return feasible and not measure.blurred_rows

    def _find_feasible(self) -> Verdict | None:
        """The verdict infeasible, or else an attempt at a feasible point."""
        _, lower, upper, _ = self._form.program
        verdict = self._minimize_violation(lower, upper)
        if verdict or (
            self._feasible_x is not None and self._is_clearly_feasible(self._feasible_x)
        ):
            return verdict
        # Rounding in a row with a huge bound can hide a conflict among the others.
        huge = self._options.tol / ROUNDING
        far = (lower > huge) | (upper < -huge)
        if not far.any():
            return None
        return self._minimize_violation(
            np.where(far, -math.inf, lower), np.where(far, math.inf, upper)
        )

    def _minimize_violation(self, lower: Vector, upper: Vector) -> Verdict | None:
        program = Program(np.zeros(self._workspace.matrix.n), lower, upper)
        elastic = Form(self._workspace, program, self._auxiliary_options, elastic=True)
        for point in self._auxiliary("feasibility", elastic):
            if self._is_clearly_feasible(elastic.x(point)):
                break
            if point.dual_cost > 0 and (verdict := self._infeasible(elastic, point)):
                return verdict
        return None

    def _find_ray(self) -> Vector | None:
        c, lower, upper, _ = self._form.program
        box = np.append(self._form.primal_scale[: len(c)], np.full(len(lower) - len(c), math.inf))
        cone = np.where(np.isinf(lower), -box, 0), np.where(np.isinf(upper), box, 0)
        directions = Form(self._workspace, Program(c, *cone), self._auxiliary_options)
        for point in self._auxiliary("ray", directions):
            if (ray := self._ray(directions, point)) is not None:
                return ray
        return None

    @property
    def _auxiliary_options(self) -> Options:
        options = self._options
        return Options(precision=options.precision, presolve=options.presolve, tol=_AUXILIARY_TOL)

    def _auxiliary(self, phase: str, form: Form) -> Iterator[Point]:
        options, model = self._auxiliary_options, form.model
        progress = Progress(_WINDOW)

        def solved(point: Point) -> bool:
            return point.complementarity <= _AUXILIARY_GAP * point.objective_size

        start = cold_start(model, Neighbourhood.of(model, options))
        for point in self._points(phase, form, start, options, solved):
            yield point
            if progress.stalled(point):
                return

    def _infeasible(self, form: Form, point: Point) -> Verdict | None:
        if (ray := farkas_ray(self._yardstick, form, point)) is None:
            return None
        return Verdict(Status.infeasible, "the ray combines the rows into a contradiction", ray)

    def _ray(self, form: Form, point: Point) -> Vector | None:
        scale = self._form.primal_scale[: self._workspace.matrix.n]
        return improving_ray(self._yardstick, form.x(point), scale)
