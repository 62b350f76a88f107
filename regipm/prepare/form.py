"""The scaled model of a core program, and the way back from its iterates."""

from functools import cached_property, partial

import numpy as np

from regipm._program import Answer  # stored pickles look for it here
from regipm._types import Vector
from regipm.ipm.model import Model
from regipm.linalg.backend import Backend, Cascade
from regipm.linalg.choice import choose_backend, core_backend
from regipm.linalg.dense.normal import NormalSystem
from regipm.linalg.system import NewtonSystem
from regipm.matrix.matrix import ScaledMatrix
from regipm.matrix.selection import stored
from regipm.options import Options
from regipm.prepare.core import Core
from regipm.prepare.scaling import equilibrate, typical_size


class System:
    """The scale factors of a core's matrix, and a back end for it."""

    def __init__(self, core: Core, options: Options, twins: bool = True) -> None:
        matrix = stored(core.matrix) if core.live is None and twins else core.matrix
        self.scale = np.ones(matrix.n + matrix.m) if options.paper else equilibrate(matrix)
        self.scaled = ScaledMatrix(
            matrix, self.scale if core.live is None else self.scale * core.live
        )
        self._make = partial(
            core_backend if core.live is None else choose_backend, self.scaled, options
        )
        self.independent: bool | None = None
        """Whether the rows of a dense core are far from dependent, once that is known."""

    @cached_property
    def backend(self) -> Backend:
        """The simplex method needs none."""
        return self._make()

    def note_independence(self) -> bool:
        """Read that off the last factor, which must have weighed all the lines alike."""
        assert isinstance(self.backend, Cascade) and isinstance(self.backend.first, NormalSystem)
        self.independent = self.backend.first.rows_seem_independent
        return self.independent


class Form:
    """Variable k is the model's times `_x_unit[k]`, and likewise for the multipliers."""

    def __init__(self, core: Core, system: System, options: Options) -> None:
        self._core, n, k = core, core.matrix.n, core.slacks
        row_scale, rows = system.scale[n:], core.slack_rows
        slack_size = 1 / (np.abs(core.slack_entries) * row_scale[rows])
        size = np.concatenate([slack_size, system.scale[:n]])
        c, b = core.c * size, core.b * row_scale
        bounds = np.array([core.lower, core.upper]) / size
        primal_unit = dual_unit = 1.0
        if not options.paper:
            # Loose bounds say nothing about the size of x; those that exclude zero do.
            nearest = np.minimum(np.maximum(bounds[0], 0), bounds[1])
            primal_unit = typical_size(np.concatenate([nearest, b]), bounds[:, :k], bounds[:, k:])
            dual_unit = typical_size(c)
            bounds /= primal_unit
            b /= primal_unit
            c /= dual_unit
        self._x_unit, self._z_unit = primal_unit * size, dual_unit / size
        self._y_unit, self.objective_unit = dual_unit * row_scale, primal_unit * dual_unit

        # A residual is relative to its own datum, plus the smaller of 1 and the typical datum.
        sizes = np.abs(np.concatenate([c, b + core.held * row_scale / primal_unit]))
        if not options.paper:
            limits = np.abs(bounds[:, :k]).min(axis=0)
            sizes[k + n + rows] += np.where(np.isfinite(limits), limits, 0)
        weight = 1 / (
            np.minimum(1, np.concatenate([size / dual_unit, row_scale / primal_unit])) + sizes
        )
        if core.live is not None:
            weight[k:] *= core.live
        self.model = Model(
            NewtonSystem(system.scaled, lambda: system.backend, rows, np.sign(core.slack_entries)),
            np.concatenate([c, b]),
            bounds[0],
            bounds[1],
            weight,
            offset=core.offset / self.objective_unit,
            gap_unit=min(1.0, 1 / self.objective_unit),
        )

    def unscaled(self, v: Vector, z: Vector) -> Answer:
        """In the core's units, the model's [x; y] and the net multipliers of its bounds."""
        n = self.model.n
        return Answer(v[:n] * self._x_unit, v[n:] * self._y_unit, z * self._z_unit)

    def solution(self, v: Vector, z: Vector) -> Answer:
        """The same, with x inside its bounds, and exactly at those that it has in the model."""
        (x, y, z), model, core = self.unscaled(v, z), self.model, self._core
        x = np.where(v[: model.n] <= model.lower, core.lower, np.maximum(x, core.lower))
        x = np.where(v[: model.n] >= model.upper, core.upper, np.minimum(x, core.upper))
        return Answer(x, y, z)

    def embed(self, x: Vector, y: Vector) -> Vector:
        """The model's [x; y]."""
        return np.concatenate([x / self._x_unit, y / self._y_unit])
