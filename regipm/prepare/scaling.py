"""Scale factors that are powers of two, so that applying and undoing them is exact."""

import math

import numpy as np

from regipm._types import Array, Vector
from regipm.matrix.matrix import Entries, Matrix

_MAX_SWEEPS = 12
_RANGE = 500  # binary exponents: the square of a larger factor would overflow
_NOISE = 1e-5  # entries this far below the largest say nothing of the size of a solution


def equilibrate(matrix: Matrix) -> Vector:
    """Factors for the columns, then the rows, that bring each line's mean |nonzero| near 1.

    The two sides take turns, at one sweep each. The matrix itself is never changed or copied.
    """
    scale, counts = np.ones(matrix.n + matrix.m), matrix.counts
    sides = slice(matrix.n), slice(matrix.n, None)
    for sweep in range(_MAX_SWEEPS):
        side = sides[sweep % 2]
        if sweep % 2:
            sums = matrix.times(scale[: matrix.n], Entries.ABSOLUTE)
        else:
            sums = (
                matrix.priced(scale[matrix.n :], Entries.ABSOLUTE) if sweep else matrix.sums[side]
            )
        means = sums * scale[side] / counts[side]
        change = np.abs(np.log2(means))
        usable = change < _RANGE  # not so in an empty line
        np.divide(scale[side], means, out=scale[side], where=usable)
        if sweep and not np.count_nonzero(usable & (change > 1)):  # within the rounding below
            break
    return np.exp2(np.rint(np.log2(scale)))


def typical_size(*candidates: Array) -> float:
    """The median magnitude, as a power of two, in the first array that has finite nonzeros."""
    for values in candidates:
        sizes = np.abs(values).ravel()
        sizes.sort()
        stop = sizes.searchsorted(math.inf)
        if stop and sizes[stop - 1] > 2.0**-_RANGE:
            start = sizes.searchsorted(_NOISE * sizes[stop - 1])
            return 2.0 ** round(math.log2(sizes[(start + stop) // 2]))
    return 1.0
