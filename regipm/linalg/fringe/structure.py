"""Finds the dense core of a matrix, in time linear in its storage.

The lines with more than a few entries span a dense block. Twins within it are merged, and the
sparse fringe around it is folded into the diagonal. What is left is the core.
"""

import numpy as np

from regipm._host.cached import cached_property
from regipm._host.memory import require_memory
from regipm._types import Array, Index, Mask, Vector
from regipm.linalg import costs
from regipm.linalg.backend import Backend
from regipm.linalg.dense.normal import NormalSystem
from regipm.linalg.fringe.peeling import Edges, peel
from regipm.linalg.fringe.reduced import Reduced
from regipm.matrix.matrix import Entries, Matrix, ScaledMatrix
from regipm.matrix.selection import as_slice
from regipm.matrix.twins import find_twins
from regipm.options import Options

_THIN = 3  # the most entries in a line of the fringe, as in the rows that model |x| <= t
_HUB = 32  # a line that touches more of the fringe than this keeps it from being folded


class Block:
    """The thick lines of a matrix: those with more than a few entries in other thick lines."""

    def __init__(self, scaled: ScaledMatrix) -> None:
        self.scaled = scaled
        thick, counts = scaled.scale != 0, scaled.matrix.counts
        counted = np.ones(len(thick), bool)
        for _ in range(3):
            thick = thick & (counts > _THIN)
            if np.array_equal(thick, counted):
                break
            counts, counted = scaled.matrix.product(thick.astype(float), Entries.NONZERO), thick
        self.thick: Mask = thick
        self._columns, self._rows = (
            part[part > 0] for part in np.split(counts * thick, [scaled.n])
        )

    @property
    def density(self) -> float:
        return float(self._rows.sum()) / max(1, len(self._rows) * len(self._columns))

    @property
    def sparse_cost(self) -> float:
        """What a sparse factorization would spend on the block before any fill."""
        return costs.SCATTER * float(min(self._rows @ self._rows, self._columns @ self._columns))

    @cached_property
    def stored(self) -> tuple[Matrix, Index]:
        """An array that contains the block, and the stacked numbers of its columns and rows."""
        matrix, n = self.scaled.matrix, self.scaled.n
        if matrix.is_dense:
            return matrix, np.arange(n + matrix.m)
        rows, columns = np.flatnonzero(self.thick[n:]), np.flatnonzero(self.thick[:n])
        shape = len(rows), len(columns)
        require_memory(8.0 * shape[0] * shape[1], f"a dense block of {shape[0]} x {shape[1]}")
        block = Matrix.of(matrix.take(rows, columns), matrix.lines.team)
        return block, np.flatnonzero(self.thick)


class Structure:
    """The plan that reduces the matrix around `block` to its core."""

    def __init__(self, block: Block) -> None:
        self._scaled = scaled = block.scaled
        self._stored, self._nodes = stored, nodes = block.stored
        size = scaled.n + scaled.m
        twins = find_twins(stored, (scaled.scale * block.thick)[nodes])
        anchored = nodes[twins.members]
        self._thick = np.zeros(size, bool)
        self._thick[anchored] = True
        self._edges = _fringe(scaled, self._thick)
        theta = twins.theta[twins.members] * scaled.scale[anchored]
        anchor = nodes[twins.original[twins.members]]
        self._peeling = peel(scaled.n, size, self._edges, anchored, anchor, theta)

        self._in_core = self._thick & self._peeling.alive
        self._in_core[self._edges.column[self._peeling.left]] = True
        self._in_core[self._edges.row[self._peeling.left]] = True
        self.shape = tuple(
            int(np.count_nonzero(side))
            for side in (self._in_core[scaled.n :], self._in_core[: scaled.n])
        )
        self.cost = costs.dense_iteration(*self.shape)

    def hubs(self) -> Index:
        """The lines of the core that tie many lines of the fringe to it."""
        column, row = (ends[self._peeling.left] for ends in self._edges[:2])
        ties = np.concatenate([column[~self._thick[row]], row[~self._thick[column]]])
        return np.flatnonzero(np.bincount(ties) > _HUB)

    def backend(self, options: Options) -> Backend:
        scale, n, left = self._scaled.scale, self._scaled.n, self._peeling.left
        core = np.flatnonzero(self._in_core)
        lone = np.flatnonzero(self._peeling.alive & ~self._in_core)
        array = self._core_array()
        place = np.cumsum(self._in_core) - 1
        column, row = self._edges.column[left], self._edges.row[left]
        entries = place[row] - self.shape[1], place[column]
        unscale = 1 / (scale[row] * scale[column])

        def refresh(values: Vector) -> None:
            array[entries] = values[left] * unscale

        matrix = Matrix.of(array, self._stored.lines.team)
        inner = NormalSystem(ScaledMatrix(matrix, scale[core]), options)
        batches, values = self._peeling.batches, self._edges.value
        return Reduced(inner, n, core, lone, batches, values, refresh if len(left) else None)

    def _core_array(self) -> Array:
        """The core's part of the block: a view if possible, and a copy if edges will be added."""
        source, n = self._stored.A, self._stored.n
        wanted = (self._in_core & self._thick)[self._nodes]
        part = source[_selector(wanted[n:], wanted[:n])]
        if not len(self._peeling.left):
            return part
        rows, columns = self.shape
        require_memory(8.0 * rows * columns, f"the dense core of {rows} x {columns}")
        array = np.zeros(self.shape, order="C" if source.strides[1] <= source.strides[0] else "F")
        thick = self._thick[self._in_core]
        array[_selector(thick[columns:], thick[:columns])] = part
        return array


def _selector(rows: Mask, columns: Mask) -> tuple[slice | Index, ...]:
    """An index for a submatrix, made of slices where the lines are consecutive."""
    picks = tuple(as_slice(np.flatnonzero(mask)) for mask in (rows, columns))
    return picks if any(isinstance(pick, slice) for pick in picks) else np.ix_(*picks)


def _fringe(scaled: ScaledMatrix, thick: Mask) -> Edges:
    """The scaled entries that lie outside the block of `thick` lines."""
    A, n = scaled.matrix.A, scaled.n
    if scaled.matrix.is_dense:
        thin = ~thick & (scaled.scale != 0)
        columns, rows = np.flatnonzero(thin[:n]), np.flatnonzero(thin[n:])
        i, j = np.nonzero(A[:, columns])
        k, in_row = np.nonzero((A[rows] != 0) & thick[:n])
        row, column = np.concatenate([i, rows[k]]), np.concatenate([columns[j], in_row])
        value = A[row, column]
    else:
        order = 1 if scaled.matrix.tall else -1
        major, minor = (thick[n:], thick[:n])[::order]
        at = np.flatnonzero(~(minor.take(A.indices) & np.repeat(major, np.diff(A.indptr))))
        row, column = (np.searchsorted(A.indptr, at, side="right") - 1, A.indices[at])[::order]
        value = A.data[at]
    column, row = column.astype(np.intp), n + row.astype(np.intp)
    value = value * scaled.scale[row] * scaled.scale[column]
    return Edges(column[value != 0], row[value != 0], value[value != 0])
