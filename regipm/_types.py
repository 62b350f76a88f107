"""Names for the array types that the package passes around, and a sum that keeps to them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Index: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Nodes: TypeAlias = NDArray[np.intc]
Array: TypeAlias = NDArray[Any]

NO_INDEX: Index = np.arange(0)
NO_VALUES: Vector = np.zeros(0)


def summed(index: Index, values: Vector, size: int) -> Vector:
    """For each k below `size`, the sum of the values whose `index` is k."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)
