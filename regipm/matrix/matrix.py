"""The constraint matrix, whatever its storage, behind one kind of product."""

from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from regipm._host.memory import require_memory
from regipm._kernels.matrix.compressed import SparseLines
from regipm._kernels.matrix.dense import DenseLines
from regipm._kernels.matrix.lines import Lines
from regipm._kernels.matrix.pattern import compress
from regipm._kernels.team import Team
from regipm._types import Array, Vector
from regipm.matrix.streamed import Streamed

_SPARSE_DENSITY = 0.25  # below this, products with a compressed copy are faster than with the array


class Entries(IntEnum):
    """The function f that a product applies to each entry first."""

    PLAIN = 0
    ABSOLUTE = 1
    NONZERO = 2
    SQUARED = 3


def times(A: Any, x: Vector) -> Vector:
    """A x for a checked matrix in any storage."""
    # Unlike @, einsum neither copies a float32 matrix nor wakes NumPy's own BLAS threads.
    return np.einsum("ij,j->i", A, x) if isinstance(A, np.ndarray) else A @ x


class Matrix:
    """An m x n matrix whose rows (if `tall`) or columns are the kernels' `lines`.

    `A` is its array or SciPy sparse array. It is None for storage that can only be swept.
    """

    def __init__(self, lines: Lines, tall: bool, A: Any = None) -> None:
        self.lines, self.tall, self.A = lines, tall, A
        self.m, self.n = (lines.count, lines.width) if tall else (lines.width, lines.count)

    @classmethod
    def of(cls, A: Any, team: Team, tall: bool | None = None) -> Self:
        """A view of `A`. The lines of an array are its long side, unless `tall` says which."""
        if sparse.issparse(A):
            if tall is not None:
                A = A.tocsr() if tall else A.tocsc()
            return cls(SparseLines(A, team), A.format == "csr", A)
        if tall is None:
            tall = A.shape[0] > A.shape[1]
        return cls(DenseLines([A.T if tall else A], team), tall, A)

    @classmethod
    def swept(cls, A: Array | Streamed, team: Team, tall: bool | None = None) -> Self:
        """A view of `A` that hides its entries, so that nothing copies them."""
        if isinstance(A, Streamed):
            return cls(A.lines(team), A.tall)
        view = cls.of(A, team, tall)
        return cls(view.lines, view.tall)

    @property
    def is_dense(self) -> bool:
        return isinstance(self.A, np.ndarray)

    def product(self, v: Vector, entries: Entries = Entries.PLAIN) -> Vector:
        """[f(A)' y; f(A) x] for v = [x; y], in one sweep."""
        n, out = self.n, np.empty(self.n + self.m)
        if self.tall:
            self.lines.product(v[:n], v[n:], out[n:], out[:n], entries)
        else:
            self.lines.product(v[n:], v[:n], out[:n], out[n:], entries)
        return out

    @cached_property
    def counts(self) -> Vector:
        """The number of nonzeros in each column, then in each row."""
        return self.product(np.ones(self.n + self.m), Entries.NONZERO)

    def compacted(self) -> Self:
        """This matrix, in sparse storage if it is an array of mostly zeros."""
        nonzeros = int(self.counts[: self.n].sum())
        if not self.is_dense or nonzeros >= _SPARSE_DENSITY * self.m * self.n:
            return self
        by_rows = self.A.strides[1] <= self.A.strides[0]
        stored = self.A if by_rows else self.A.T
        index = np.int32 if max(nonzeros, self.m, self.n) < 2**31 else np.int64
        values, positions = np.empty(nonzeros), np.empty(nonzeros, index)
        starts = np.empty(len(stored) + 1, index)
        compress(stored, starts, positions, values)
        rows = sparse.csr_array((values, positions, starts), shape=stored.shape)
        compact = self.of(rows if by_rows else rows.T, self.lines.team)
        compact.counts = self.counts
        return compact

    def to_array(self) -> Array:
        if self.is_dense:
            return self.A
        require_memory(8.0 * self.m * self.n, f"A, as a dense {self.m} x {self.n} matrix,")
        return self.A.toarray()


class ScaledMatrix:
    """diag(scale[n:]) A diag(scale[:n]), never formed. A scale of zero removes its line."""

    def __init__(self, matrix: Matrix, scale: Vector) -> None:
        self.matrix, self.scale, self.m, self.n = matrix, scale, matrix.m, matrix.n

    def product(self, v: Vector) -> Vector:
        """[A' y; A x] for v = [x; y]."""
        out = self.matrix.product(self.scale * v)
        out *= self.scale
        return out

    def to_array(self) -> Array:
        """A dense copy."""
        scaled = self.matrix.to_array() * self.scale[self.n :, None]
        scaled *= self.scale[: self.n]
        return scaled

    def to_sparse(self) -> Any:
        """A CSR copy."""
        A = sparse.csr_array(self.matrix.A, dtype=np.float64, copy=True)
        A.data *= np.repeat(self.scale[self.n :], np.diff(A.indptr)) * self.scale[A.indices]
        A.eliminate_zeros()
        return A
