"""Scale factors that are powers of two, so that applying and undoing them is exact."""

import math

import numpy as np

from regipm._types import Vector
from regipm.linalg.matrix import Entries, Matrix

_MAX_SWEEPS = 12
_SETTLED = 2.0  # the factors are rounded to powers of two, so smaller changes do not matter
_NOISE = 1e-13  # entries this far below the largest are taken for rounding errors of a zero


def equilibrate(matrix: Matrix) -> Vector:
    """Factors for the columns, then the rows, that bring each line's mean |nonzero| near 1.

    The two sides take turns, at one sweep each. The matrix itself is never changed or copied.
    """
    scale, counts = np.ones(matrix.n + matrix.m), matrix.counts
    sides = slice(matrix.n), slice(matrix.n, None)
    for sweep in range(_MAX_SWEEPS):
        side = sides[sweep % 2]
        sums = matrix.product(scale, Entries.ABSOLUTE)[side] * scale[side]
        change = np.where((sums > 1e-150) & (sums < 1e150), counts[side] / sums, 1.0)
        scale[side] *= change
        if sweep and change.max(initial=1) <= _SETTLED and change.min(initial=1) >= 1 / _SETTLED:
            break
    return np.exp2(np.rint(np.log2(scale)))


def typical_size(*candidates: Vector) -> float:
    """The median magnitude, as a power of two, in the first vector that has finite nonzeros."""
    for values in candidates:
        sizes = np.abs(values)
        sizes = sizes[sizes < math.inf]
        if (largest := sizes.max(initial=0)) > 1e-150:
            sizes = sizes[sizes > _NOISE * largest]
            sizes.partition(len(sizes) // 2)
            return 2.0 ** round(math.log2(sizes[len(sizes) // 2]))
    return 1.0
