"""The record of a solve, and the limits and the callback that may end it early."""

import time
from dataclasses import replace

import numpy as np

from regipm.ipm.model import Step
from regipm.options import Options
from regipm.prepare.form import Form
from regipm.result import Iteration, Status
from regipm.verdict.optimality import Errors


class Stopped(Exception):
    """Ends a solve that has not finished. The arguments are its status and message."""


class Monitor:
    """`sense` is -1 if the user's objective is the negative of the one minimized."""

    def __init__(self, options: Options, sense: float) -> None:
        self._options, self._sense = options, sense
        self._started = self._mark = time.perf_counter()
        self.history: list[Iteration] = []
        self.observers = [options.callback] if options.callback else []
        self._stop_requested = False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def check_limits(self) -> None:
        """Raise `Stopped` unless there may be another iteration."""
        max_iter, time_limit = self._options.max_iter, self._options.time_limit
        if self._stop_requested:
            raise Stopped(Status.interrupted, "stopped by the callback")
        if len(self.history) >= max_iter:
            raise Stopped(Status.iteration_limit, f"reached max_iter = {max_iter}")
        if time_limit is not None and self.seconds >= time_limit:
            raise Stopped(Status.time_limit, f"reached time_limit = {time_limit:g} s")

    def record(self, phase: str, form: Form, step: Step, errors: Errors) -> None:
        record = Iteration(
            iteration=len(self.history) + 1,
            phase=phase,
            objective=self._sense * form.objective(step.point),
            primal_residual=errors.primal,
            dual_residual=errors.dual,
            gap=errors.gap,
            mu=step.point.mu * form.objective_unit,
            primal_step=step.primal,
            dual_step=step.dual,
            fallback=step.fallback,
            cg_iterations=form.model.krylov_steps,
            precision=form.model.system.backend.precision,
            seconds=time.perf_counter() - self._mark,
        )
        self.history.append(record)
        for observer in self.observers:
            reply = observer(replace(record, _x=lambda: form.x(step.point)))
            self._stop_requested |= isinstance(reply, bool | np.bool_) and bool(reply)
        self._mark = time.perf_counter()
