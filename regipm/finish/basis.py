"""A basis: chosen from candidates, factored, and updated as columns are exchanged."""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from regipm._kernels.finish.pivots import Etas
from regipm._types import Index, Vector
from regipm.finish.columns import Columns

_DEPENDENT = 1e-7  # a column whose pivot is below this share of its length is left out
_SINGULAR = 1e-13  # and when an old basis is factored again, below this
_UPDATES = 64  # between two factorizations
_DENSE_ORDER = 100  # up to here a sparse basis is factored as a dense one,
_CRASH_ORDER = 2500  # and up to here its columns are chosen so


class Basis:
    """As many of the `candidates` as are independent, the first ones first, and logical columns.

    `members` are the basic columns, by their places. A new factorization may reorder them.
    """

    def __init__(self, columns: Columns, candidates: Index) -> None:
        self._columns = columns
        if columns.is_sparse and columns.m > _CRASH_ORDER:
            candidates = candidates[candidates < columns.units]
        self._use(_DenseFactor(columns, candidates, _DEPENDENT))
        if columns.is_sparse and columns.m > _DENSE_ORDER:
            self.refactor()

    @property
    def is_fresh(self) -> bool:
        return not self._etas.count

    @property
    def is_full(self) -> bool:
        return self._etas.count == self._etas.capacity

    def solve(self, rhs: Vector) -> Vector:
        x = self._factor.solve(rhs)
        self._etas.forward(x)
        return x

    def solve_transposed(self, rhs: Vector) -> Vector:
        rhs = rhs.copy()
        self._etas.backward(rhs)
        return self._factor.solve(rhs, "T")

    def exchange(self, place: int, column: int, solved: Vector) -> None:
        """Let `column`, which `solve` turns into `solved`, take a `place`."""
        self._etas.append(place, solved)
        self.members[place] = column

    def refactor(self) -> None:
        """A basis that has become singular gets logical columns for its dependent ones."""
        columns = self._columns
        if columns.is_sparse and columns.m > _DENSE_ORDER:
            from scipy.sparse.linalg import splu  # slow to import, and seldom needed

            try:
                return self._use(splu(columns.compressed[:, self.members], relax=1, panel_size=1))
            except RuntimeError:
                if columns.m > _CRASH_ORDER:
                    raise np.linalg.LinAlgError("the basis is singular") from None
        self._use(_DenseFactor(columns, self.members, _SINGULAR))

    def _use(self, factor: Any) -> None:
        if isinstance(factor, _DenseFactor):
            self.members: Index = factor.members.copy()
        self._factor, self._etas = factor, Etas(self._columns.m, _UPDATES)


class _DenseFactor:
    """Unit columns take their own rows, and the other columns are factored on the rest."""

    def __init__(self, columns: Columns, candidates: Index, least_pivot: float) -> None:
        m, candidates = columns.m, candidates[: 2 * columns.m]
        owner = np.full(m, -1)
        units = candidates[:m][candidates[:m] < columns.units][::-1]
        owner[columns.rows[units]] = units
        rows = np.flatnonzero(owner < 0)
        lines = candidates[candidates >= columns.units][: len(rows)]
        block = columns.lines(lines)
        least = least_pivot * np.maximum(block.max(0, initial=0), -block.min(0, initial=0))
        while len(lines):
            lu, swaps, _ = lapack.dgetrf(block[rows] if len(rows) < m else block)
            if (good := np.abs(lu.diagonal()) > least).all():
                for i, k in enumerate(swaps.tolist()):
                    rows[i], rows[k] = rows[k], rows[i]
                self._lu = np.asfortranarray(lu[: len(lines)])
                self._order = np.arange(len(lines), dtype=swaps.dtype)
                break
            lines, block, least = lines[good], block[:, good], least[good]
        self._rows, spare = rows[: len(lines)], rows[len(lines) :]
        owner[spare] = spare
        self._unit_rows = np.flatnonzero(owner >= 0)
        units = owner[self._unit_rows]
        self._signs, self._beside = columns.signs[units], block[self._unit_rows]
        self.members = np.concatenate([lines, units])

    def solve(self, rhs: Vector, trans: str = "N") -> Vector:
        k = len(self._rows)
        if trans == "N":
            x = lapack.dgetrs(self._lu, self._order, rhs[self._rows])[0] if k else rhs[:0]
            return np.concatenate([x, self._signs * (rhs[self._unit_rows] - self._beside @ x)])
        y = np.empty(len(rhs))
        y[self._unit_rows] = on_units = self._signs * rhs[k:]
        if k:
            rest = rhs[:k] - on_units @ self._beside
            y[self._rows] = lapack.dgetrs(self._lu, self._order, rest, trans=1)[0]
        return y
