"""The check behind the status optimal: float64, the user's data, and each row on its own."""

import math
from typing import NamedTuple

import numpy as np

from regipm._types import Vector
from regipm.matrix.matrix import Entries, Matrix
from regipm.prepare.form import Answer, Form

ROUNDING = 8 * 2.0**-52
"""A sum is known only to this share of the magnitudes of its terms."""

_CLEAR = 30  # rounding of up to this many tolerances hides nothing that matters


class Errors(NamedTuple):
    primal: float
    dual: float
    gap: float


class Measure(NamedTuple):
    errors: Errors
    """What rounding in the sums cannot explain."""
    blurred_rows: bool
    """Whether x is so large that this rounding could hide a conflict among the rows."""
    blurred_columns: bool
    """And y so large that it could hide an improving ray."""


class Yardstick:
    """Measures a row's violation against  unit + |bound|,  and likewise a column's and the gap.

    The unit is 1, or the typical size of the data if that is smaller: with costs of 1e-11 every
    feasible point would pass an absolute test.
    """

    def __init__(self, matrix: Matrix, form: Form, tol: float) -> None:
        self.matrix, self.program, self.tol, n = matrix, form.program, tol, matrix.n
        self._unit = np.minimum(1, form.units)
        self.column_unit, self.row_unit = self._unit[:n], self._unit[n:]
        self._objective_unit = form.objective_unit

    def measure(self, answer: Answer) -> Measure:
        (x, y, z), n, (c, lower, upper, offset) = answer, self.matrix.n, self.program
        v = np.concatenate([x, y])
        product = self.matrix.product(v)
        duals, values = np.concatenate([z, y]), np.concatenate([x, product[n:]])
        active = np.where(duals > 0, lower, upper)
        absent = np.isinf(active)
        duals[absent] = active[absent] = 0

        nearest = np.minimum(np.maximum(values[n:], lower[n:]), upper[n:])
        residuals = np.abs(np.concatenate([c - product[:n] - duals[:n], values[n:] - nearest]))
        sizes = self._unit + np.abs(np.concatenate([c, nearest]))
        noise = ROUNDING * self.matrix.product(np.abs(v), Entries.ABSOLUTE)
        relative, noise = residuals / sizes, noise / sizes
        relative -= noise * (relative > self.tol)
        blurred = noise > _CLEAR * self.tol

        cost = float(c @ x)
        gap = max(abs(cost - duals @ active), float(duals @ (values - active)))
        size = min(1.0, self._objective_unit) + min(abs(cost), abs(cost + offset))
        if gap > self.tol * size:
            terms = float(np.abs(c) @ np.abs(x) + np.abs(duals) @ np.abs(active))
            gap -= min(ROUNDING * terms, _CLEAR * self.tol * (self._objective_unit + abs(cost)))
        errors = relative[n:].max(initial=0), relative[:n].max(initial=0), max(gap, 0) / size
        return Measure(
            Errors(*(float(error) if error >= 0 else math.inf for error in errors)),
            bool(np.count_nonzero(blurred[n:])),
            bool(np.count_nonzero(blurred[:n])),
        )

    def measure_rows(self, x: Vector) -> Measure:
        return self.measure(Answer(x, np.zeros(self.matrix.m), np.zeros(self.matrix.n)))
