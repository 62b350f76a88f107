"""Folds and merges against a dense solve of the system that they shrink."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from regipm._kernels.linalg.elimination import Folds

either_side = pytest.mark.parametrize("sign", [-1, 1], ids=["columns", "rows"])
SIDE = np.array([1, 1, 1, -1, -1])  # nodes 0 to 2 are on the side that a batch removes from
KEPT = [0, 3, 4]


def system(A, signed_diagonal):
    """K for the entries A[i, t] between node i and node 3 + t."""
    K = np.diag(signed_diagonal)
    K[: len(A), len(A) :], K[len(A) :, : len(A)] = A, A.T
    return K


def assert_eliminates(batch, sign, A, values, first_line):
    rng = np.random.default_rng(0)
    d, r = rng.uniform(0.1, 10, 5), rng.standard_normal(5)
    expected = np.linalg.solve(system(A, sign * SIDE * d), r)
    batch.factor(d, values)
    batch.forward(r)
    r[KEPT] = np.linalg.solve(system(np.array([first_line()]), (sign * SIDE * d)[KEPT]), r[KEPT])
    batch.backward(r)
    assert_allclose(r, expected, rtol=1e-12)


@either_side
def test_folds_into_one_node(sign):
    A, values = np.array([[2.0, 3], [0, 5], [0, -7]]), np.array([5.0, -7])
    assert_eliminates(Folds(sign, [1, 2], [4, 4], [0, 1], 5, 2), sign, A, values, lambda: A[0])
