"""Direct factorizations of the whole augmented system, as inverses for `Refined`."""

import copy
import math
from typing import Any, Self

import numpy as np
import qdldl
from scipy import sparse

from regipm._types import Vector
from regipm.linalg import costs
from regipm.linalg.dense.lu import balance
from regipm.linalg.sparse.supernodal import SupernodalLDL
from regipm.matrix.matrix import ScaledMatrix

_SUPERNODAL_COUNT = 30  # entries in the typical column of L, from which supernodes pay


class QuasidefiniteLDL:
    """Sparse L D L' in a fill-reducing order.

    Without pivoting it is stable only if min(D) min(E) is well above the squared roundoff, so the
    small entries of both are raised until the geometric mean of the two is at least `floor`.
    qdldl's `update` does not report a zero pivot; the residual of the next solve does.
    """

    def __init__(self, matrix: ScaledMatrix, floor: float) -> None:
        A, size = matrix.to_sparse(), matrix.n + matrix.m
        # The upper triangle by columns: a row of A, then its diagonal entry.
        starts = np.concatenate([np.zeros(matrix.n, np.int64), A.indptr]) + np.arange(size + 1)
        self._on_diagonal = starts[1:] - 1
        off_diagonal = np.ones(starts[-1], bool)
        off_diagonal[self._on_diagonal] = False
        rows, values = np.empty(starts[-1], np.int64), np.empty(starts[-1])
        rows[self._on_diagonal] = np.arange(size)
        rows[off_diagonal], values[off_diagonal] = A.indices, A.data
        self._upper = sparse.csc_matrix((values, rows, starts), shape=(size, size))
        self._floor, self._n = floor, matrix.n
        self._ldl: Any = None
        self.solves_per_factor, self.cost = 1.0, 0.0

    def with_floor(self, floor: float) -> Self:
        """Another that shares the analysis and the storage, so only one can be in use at a time."""
        other = copy.copy(self)
        other._floor = floor
        return other

    def factor(self, signed_diagonal: Vector) -> None:
        floored = np.abs(signed_diagonal)
        sides = floored[: self._n], floored[self._n :]
        least = [side.min(initial=1.0) for side in sides]
        if (lift := self._floor / math.sqrt(least[0]) / math.sqrt(least[1])) > 1:
            for side, smallest in zip(sides, least, strict=True):
                np.maximum(side, lift * smallest, out=side)
        self._upper.data[self._on_diagonal] = np.copysign(floored, signed_diagonal)
        if self._ldl is not None:
            self._ldl.update(self._upper, upper=True)
            return
        try:
            self._ldl = qdldl.Solver(self._upper, upper=True)
        except RuntimeError:  # a zero pivot
            return
        L, _, order = self._ldl.factors()
        counts = np.diff(L.indptr) + 1.0
        solve = costs.SPARSE_FLOP * (8 * counts.sum() + 30 * len(counts)) + costs.CALL
        self.cost = costs.SPARSE_FLOP * float(counts @ counts)
        self.solves_per_factor = self.cost / solve
        if counts @ counts > _SUPERNODAL_COUNT * counts.sum():
            self._ldl = SupernodalLDL(self._upper, L, order.astype(np.intp))
            self._ldl.update(self._upper, upper=True)
            self.solves_per_factor /= costs.SUPERNODAL_GAIN

    def apply(self, rhs: Vector) -> Vector:
        return np.zeros(len(rhs)) if self._ldl is None else self._ldl.solve(rhs)


class SparseLU:
    """SuperLU with threshold pivoting: the last resort for a sparse matrix."""

    solves_per_factor = 10.0
    _PIVOT_THRESHOLD = 0.05

    def __init__(self, matrix: ScaledMatrix) -> None:
        A = matrix.to_sparse()
        self._K = sparse.block_array([[None, A.T], [A, None]], format="csc")

    def factor(self, signed_diagonal: Vector) -> None:
        from scipy.sparse.linalg import splu  # slow to import, and seldom needed

        self._scale = balance(signed_diagonal)
        scale = sparse.diags_array(self._scale)
        balanced = scale @ (self._K + sparse.diags_array(signed_diagonal)) @ scale
        try:
            self._lu = splu(
                balanced.tocsc(),
                "MMD_AT_PLUS_A",
                self._PIVOT_THRESHOLD,
                options={"SymmetricMode": True},
            )
        except RuntimeError:  # singular
            self._lu = None

    def apply(self, rhs: Vector) -> Vector:
        if self._lu is None:
            return np.zeros(len(rhs))
        return self._scale * self._lu.solve(self._scale * rhs)
