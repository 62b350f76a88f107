"""Repeats a qdldl factorization with BLAS, which is many times as fast where there is much fill."""

from typing import Any

import numpy as np

from regipm._kernels.linalg.supernodal import Supernodes
from regipm._types import Index, Vector

_WIDEST = 48  # columns in a supernode: enough for BLAS 3, few enough for the BLAS 2 within one


class SupernodalLDL:
    """Takes qdldl's `order` and the pattern of its strictly lower `L`, and has its interface."""

    def __init__(self, upper: Any, L: Any, order: Index) -> None:
        n, counts = len(order), np.diff(L.indptr)
        # Column j + 1 continues column j if it is its first row and has all its other rows.
        parent = np.append(L.indices, -1)[L.indptr[:-2]]
        continues = (counts[:-1] == counts[1:] + 1) & (parent == np.arange(1, n))
        opens = np.append(True, ~continues)
        opens |= (np.arange(n) - np.flatnonzero(opens)[np.cumsum(opens) - 1]) % _WIDEST == 0
        owner, first = np.cumsum(opens) - 1, np.append(np.flatnonzero(opens), n)

        heights = counts[opens].astype(np.intp) + 1
        start = np.append(0, np.cumsum(heights))
        offset = np.append(0, np.cumsum(heights * np.diff(first)))
        below = L.indices[np.repeat(opens, counts)].astype(np.intp)
        rows = np.insert(below, start[:-1] - np.arange(len(heights)), first[:-1])
        self._supernodes = Supernodes(first, start, rows, offset, owner)

        self._order, rank = order, np.argsort(order)
        ends = rank[upper.indices], np.repeat(rank, np.diff(upper.indptr))
        i, j = np.maximum(*ends), np.minimum(*ends)
        s = owner[j]
        keys = np.repeat(np.arange(len(heights)), heights) * n + rows
        within = np.searchsorted(keys, s * n + i) - start[s]
        self._positions = offset[s] + (j - first[s]) * heights[s] + within

    def update(self, matrix: Any, upper: bool) -> None:
        self._supernodes.factor(self._positions, matrix.data)

    def solve(self, rhs: Vector) -> Vector:
        permuted, solution = rhs[self._order], np.empty(len(rhs))
        self._supernodes.solve(permuted)
        solution[self._order] = permuted
        return solution
