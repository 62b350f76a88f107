"""The columns that a basis is chosen from."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from regipm._types import Array, Index, Vector
from regipm.linalg.system import NewtonSystem


class Columns:
    """The matrix [I, S, A]: a logical column for each row, and those of a Newton system.

    The first `units` have one entry each, `signs` in `rows`.
    """

    def __init__(self, system: NewtonSystem) -> None:
        self._matrix, self.m = system.matrix, system.m
        self.rows = np.concatenate([np.arange(self.m), system.rows])
        self.signs = np.concatenate([np.ones(self.m), system.signs])
        self.units, self.count = len(self.rows), self.m + system.n
        stored = self._matrix.matrix
        self.is_sparse, self.sweep_bytes = sparse.issparse(stored.A), stored.lines.sweep_bytes

    def times(self, x: Vector) -> Vector:
        units = np.bincount(self.rows, self.signs * x[: self.units], self.m)
        return units + self._matrix.times(x[self.units :])

    def priced(self, y: Vector) -> Vector:
        return np.concatenate([self.signs * y[self.rows], self._matrix.priced(y)])

    def column(self, j: int) -> Vector:
        if j >= self.units and not self.is_sparse:
            return self.lines(np.array([j]))[:, 0]
        column = np.zeros(self.m)
        if j < self.units:
            column[self.rows[j]] = self.signs[j]
        else:
            whole = self.compressed
            at = slice(whole.indptr[j], whole.indptr[j + 1])
            column[whole.indices[at]] = whole.data[at]
        return column

    def lines(self, index: Index) -> Array:
        """A dense copy of some columns that are no units."""
        scale, lines = self._matrix.scale, index - self.units
        block = self._matrix.matrix.take(np.arange(self.m), lines)
        block *= scale[lines]
        block *= scale[self._matrix.n :, None]
        return block

    @cached_property
    def compressed(self) -> Any:
        """All the columns, in CSC."""
        starts = np.arange(self.units + 1)
        units = sparse.csc_array((self.signs, self.rows, starts), shape=(self.m, self.units))
        return sparse.hstack([units, self._matrix.to_sparse().tocsc()], format="csc")
