import numpy as np
import pytest

from regipm._kernels.matrix.pattern import count_differences, elimination_work

every_layout = pytest.mark.parametrize(
    "layout", [("f8", "C"), ("f8", "F"), ("f4", "C"), ("f4", "F")], ids=" ".join
)
every_index = pytest.mark.parametrize("index", [np.int32, np.int64])


def matrix(shape):
    rng = np.random.default_rng(0)
    return rng.integers(-9, 10, shape) * (rng.random(shape) < 0.4) * 1.0


@every_layout
def test_count_differences(layout):
    A = np.outer([1, -2, 3, 4], np.arange(1, 8)).astype(*layout)
    A[1, 6] = A[2, 3] = A[3, 1] = 0
    A[3, 4] *= 1 + 16 * np.finfo(A.dtype).eps
    twin, theta = np.array([1, 2, 3]), np.array([-2.0, 3, 4])
    counts, last = count_differences(A, twin, 0 * twin, theta, np.arange(6))
    assert counts.tolist() == [0, 1, 2]
    assert last[1:].tolist() == [3, 4]


def work(adjacent, extra=0, budget=np.inf):
    n = len(adjacent)
    bits = np.pad(adjacent | adjacent.T | np.eye(n, dtype=bool), [(0, 0), (0, -n % 64)])
    words = np.packbits(bits, axis=1, bitorder="little").view("<u8")
    return elimination_work(words.astype(np.uint64), extra, budget)


def test_elimination_work_of_graphs_with_known_fill():
    n = 200
    path, star = np.eye(n, k=1, dtype=bool), np.zeros((n, n), bool)
    star[0] = True
    assert work(np.ones((n, n), bool)) == pytest.approx(n**3 / 3)
    for tree in (path, star):  # no fill: two entries in a column
        assert work(tree) == pytest.approx(2**2 * n, rel=0.05)
    assert work(path, extra=10) == pytest.approx(12**2 * n, rel=0.05)
    assert work(path, budget=10) >= 10
