import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import LinAlgWarning
from threadpoolctl import threadpool_info

from regipm import NormalEquations

STORAGES = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, axis=1)[:, ::2],
    "float32": lambda A: A.astype(np.float32),
    "csr": sparse.csr_array,
    "csc": sparse.csc_matrix,
    "coo": sparse.coo_array,
}


def gaussian(m, n):
    """Entries that float32 holds exactly."""
    return np.random.default_rng(0).standard_normal((m, n), np.float32).astype(float)


def residual(A, weights, delta, y, rhs):
    return np.linalg.norm(rhs - A @ (weights * (A.T @ y)) - delta * y) / np.linalg.norm(rhs)


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("shape", [(1, 1), (30, 200), (40, 40), (90, 7), (5, 0)])
def test_any_storage_and_shape(storage, shape):
    rng, A = np.random.default_rng(1), gaussian(*shape)
    weights, rhs = rng.random(shape[1]), rng.standard_normal(shape[0])
    weights[1::3] = 0
    given = weights.copy(), rhs.copy()
    equations = NormalEquations(STORAGES[storage](A))
    equations.factor(weights, 0.01)
    y = equations.solve(rhs, 1e-10)
    assert residual(A, weights, 0.01, y, rhs) <= 1e-10
    assert equations.residual <= 1e-10
    assert equations.iterations >= 1
    assert np.array_equal(weights, given[0]) and np.array_equal(rhs, given[1])


@pytest.mark.parametrize("precision", ["mixed", "double"])
def test_the_precision_rises_as_the_weights_spread(precision):
    rng, A = np.random.default_rng(1), gaussian(400, 3000)
    equations, used = NormalEquations(A, precision=precision), []
    for decades in range(0, 12, 2):
        weights = rng.uniform(1, 2, 3000) * 10.0 ** np.where(np.arange(3000) < 380, decades, 0)
        rhs = A @ (weights * rng.standard_normal(3000))
        equations.factor(weights, 1e-10)
        assert residual(A, weights, 1e-10, equations.solve(rhs, 1e-9), rhs) <= 1e-9
        used.append(equations.precision)
    if precision == "mixed":
        assert used[0] in ("half", "single") and used[-1] != used[0]
    else:
        assert set(used) == {"double"}


def test_the_tolerance_is_relative_to_each_right_hand_side():
    A, weights = gaussian(30, 200), np.ones(200)
    equations = NormalEquations(A)
    equations.factor(weights, 0)
    for j, size in enumerate([1e200, 1e-200, 1.0]):
        y = equations.solve(size * A[:, j], 1e-12)
        assert residual(A, weights, 0, y / size, A[:, j]) <= 1e-12
    assert not equations.solve(np.zeros(30)).any()
    assert (equations.residual, equations.iterations) == (0, 0)


def test_no_rows():
    equations = NormalEquations(np.zeros((0, 3)))
    equations.factor(np.ones(3))
    assert equations.solve([]).shape == (0,)


@pytest.mark.parametrize("weight", [0.0, 1.0])
def test_a_miss_warns_and_spoils_no_later_solve(weight):
    A, weights = gaussian(20, 5), np.full(5, weight)
    equations = NormalEquations(A)
    equations.factor(weights, 0)
    with pytest.warns(LinAlgWarning, match="above tol"):
        y = equations.solve(np.ones(20))
    assert np.isfinite(y).all()
    assert 1e-8 < equations.residual <= 1
    if weight:
        assert residual(A, weights, 0, equations.solve(A[:, 0]), A[:, 0]) <= 1e-8


def test_thread_limits_are_restored():
    before = threadpool_info()
    equations = NormalEquations(gaussian(100, 800), threads=2)
    equations.factor(np.ones(800))
    equations.solve(np.ones(100))
    assert threadpool_info() == before


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: NormalEquations([[np.nan]]), r"A\[0, 0\] is nan"),
        (lambda e: NormalEquations([[1]], precision="quarter"), "precision must be"),
        (lambda e: e.factor([1, -1]), r"weights\[1\] is -1"),
        (lambda e: e.factor([1, np.inf]), r"weights\[1\] is inf"),
        (lambda e: e.factor([1]), "weights must have shape"),
        (lambda e: e.factor([1, 1], -1), "delta must be"),
        (lambda e: e.solve([1]), "rhs must have shape"),
        (lambda e: e.solve([1, 1], 0), "tol must be"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(NormalEquations(np.eye(2)))


def test_solve_needs_a_factor():
    with pytest.raises(RuntimeError, match="factor before solve"):
        NormalEquations(np.eye(2)).solve([1, 1])


def test_a_dask_array_is_refused():
    with pytest.raises(TypeError, match="not a Dask array"):
        NormalEquations(pytest.importorskip("dask.array").ones((2, 3)))
