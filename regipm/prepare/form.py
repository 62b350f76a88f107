"""The presolved and scaled model of a problem, and the way back from its iterates."""

import math
from typing import NamedTuple

import numpy as np

from regipm._types import Vector
from regipm.ipm.model import Model, Point
from regipm.linalg.system import NewtonSystem
from regipm.options import Options
from regipm.prepare.presolve import Presolved
from regipm.prepare.scaling import typical_size
from regipm.prepare.workspace import Workspace


class Program(NamedTuple):
    """Minimize c'x + offset with the stacked vector [x; A x] between `lower` and `upper`."""

    c: Vector
    lower: Vector
    upper: Vector
    offset: float = 0.0


class Answer(NamedTuple):
    x: Vector
    y: Vector
    z: Vector


class Form:
    """An inequality row becomes  a'x - t = 0,  with the row's bounds on its slack t.

    The model's variables are the slacks, then x. If `elastic`, more slacks of unit cost let every
    row be violated. With the workspace's scale factors, entry k of [x; A x] is the model's times
    `primal_scale[k]`, and entry k of [z; y] the model's times `dual_scale[k]`.
    """

    def __init__(
        self, workspace: Workspace, program: Program, options: Options, elastic: bool = False
    ) -> None:
        matrix, n = workspace.matrix, workspace.matrix.n
        self.program, self._n = program, n
        self.presolved = kept = Presolved(matrix, *program[:3], thorough=options.presolve)
        scaled, backend = workspace.backend(kept.live)

        # A dropped line stays in the model as an empty one: a free column or the row 0 = 0.
        size = workspace.scale.copy()
        size[n:] = 1 / size[n:]
        bounds, c = np.array([kept.lower, kept.upper]), program.c * scaled.scale[:n]
        if kept.has_dropped:
            bounds[:, n:] -= kept.shift
            bounds[:, :n][:, ~kept.live[:n]] = [[-math.inf], [math.inf]]
            bounds[:, n:][:, ~kept.live[n:]] = 0
        bounds /= size
        lower, upper = bounds[0], bounds[1]
        self.primal_unit = self.dual_unit = 1.0
        if not options.paper:
            # Loose bounds say nothing about the size of x; those that exclude zero do.
            nearest = np.minimum(np.maximum(lower, 0), upper)
            self.primal_unit = typical_size(nearest, bounds[:, n:], bounds[:, :n])
            self.dual_unit = typical_size(c)
            bounds /= self.primal_unit
            c /= self.dual_unit
        self.primal_scale, self.dual_scale = self.primal_unit * size, self.dual_unit / size

        self._slack_rows = rows = (lower[n:] < upper[n:]).nonzero()[0]
        b = np.where(lower[n:] > -math.inf, lower[n:], upper[n:])
        sizes = np.abs(np.concatenate([c, b]))
        if not options.paper:  # The paper's slacks start at zero, which erases x if b is huge.
            b[rows] = 0
        costs, signs = np.zeros(len(rows)), np.full(len(rows), -1.0)
        t_lower, t_upper = bounds.take(n + rows, axis=1) - b[rows]
        if elastic:
            below, above = (
                (np.isfinite(bound[n:]) & kept.live[n:]).nonzero()[0] for bound in (lower, upper)
            )
            rows = np.concatenate([rows, below, above])
            signs = np.concatenate([signs, np.ones(len(below)), -np.ones(len(above))])
            added = (0, len(below) + len(above))
            costs, t_lower = np.pad(costs, added, constant_values=1), np.pad(t_lower, added)
            t_upper = np.pad(t_upper, added, constant_values=math.inf)

        # A residual is relative to its own datum, plus the smaller of 1 and the typical datum.
        self.units = np.concatenate([self.dual_scale[:n], self.primal_scale[n:]])
        weight = kept.live / (np.minimum(1, 1 / self.units) + sizes)
        self.objective_unit = self.primal_unit * self.dual_unit
        self.model = Model(
            NewtonSystem(scaled, backend, rows, signs),
            np.concatenate([costs, c, b]),
            np.concatenate([t_lower, lower[:n]]),
            np.concatenate([t_upper, upper[:n]]),
            np.concatenate([np.ones(len(rows)), weight]),
            offset=float(program.c @ kept.fixed[:n]) / self.objective_unit,
            gap_unit=min(1.0, 1 / self.objective_unit),
        )
        self._slacks = len(rows)

    def objective(self, point: Point) -> float:
        return (point.cost + self.model.offset) * self.objective_unit + self.program.offset

    def x(self, point: Point) -> Vector:
        n, kept = self._n, self.presolved
        x = point.v[self._slacks : self._slacks + n] * self.primal_scale[:n]
        x = np.minimum(np.maximum(x, kept.lower[:n]), kept.upper[:n])
        return np.where(kept.live[:n], x, kept.fixed[:n]) if kept.has_dropped else x

    def answer(self, point: Point) -> Answer:
        """An inequality's multiplier is that of its slack's bounds, so it has the right sign."""
        model, n = self.model, self._n
        duals = np.bincount(model.pairs.index, model.signs * point.z, model.n)
        y = point.v[model.n :].copy()
        y[self._slack_rows] = duals[: len(self._slack_rows)]
        y *= self.dual_scale[n:] * self.presolved.live[n:]
        z = duals[self._slacks :] * self.dual_scale[:n]
        self.presolved.restore(self.program.c, y, z)
        return Answer(self.x(point), y, z)

    def embed(self, answer: Answer) -> tuple[Vector, Vector]:
        """The model's [x; y], and the net multiplier of each variable, for a similar `answer`."""
        n, live, rows = self._n, self.presolved.live, self._slack_rows
        x = answer.x / self.primal_scale[:n] * live[:n]
        y = answer.y / self.dual_scale[n:] * live[n:]
        v = np.concatenate([np.zeros(len(rows)), x, y])
        product = self.model.system.product(v)
        v[: len(rows)] = (product - self.model.data)[self.model.n + rows]
        z = np.concatenate([y[rows], answer.z / self.dual_scale[:n]])
        moved = len(rows) + self.presolved.tightened.nonzero()[0]
        z[moved] = (self.model.data - product)[moved]
        return v, z
