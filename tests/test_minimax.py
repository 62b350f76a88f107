import numpy as np
import pytest
from scipy import optimize, sparse

from regipm.models import minimax_regression

rng = np.random.default_rng(0)
X = rng.standard_normal((200, 5))
y = 3 + X @ [1, -2, 0, 0, 1] + rng.uniform(-1, 1, 200)


def dask_array(A):
    return pytest.importorskip("dask.array").from_array(A, chunks=(70, 5))


@pytest.mark.parametrize("store", [np.asarray, sparse.csc_array, dask_array])
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("weights", [None, 3 * rng.random(200) * (rng.random(200) < 0.9)])
@pytest.mark.parametrize("penalty", [0, 0.2])
def test_the_fit_is_that_of_the_primal_program(store, intercept, weights, penalty):
    w = np.ones(200) if weights is None else weights
    G, ones = w[:, None] * np.c_[X, -X, np.full(200, intercept)], np.ones((200, 1))
    peer = optimize.linprog(
        np.r_[np.full(10, penalty), 0, 1],
        np.block([[G, -ones], [-G, -ones]]),
        np.r_[w * y, -w * y],
        bounds=[(0, None)] * 10 + [(None, None)] * 2,
    )
    fit = minimax_regression(
        store(X), y, intercept=intercept, sample_weight=weights, penalty=penalty
    )
    largest = np.abs(w * (y - X @ fit.coefficients - fit.intercept)).max()
    assert fit.status == "optimal" and (intercept or fit.intercept == 0)
    assert fit.objective == pytest.approx(peer.fun, rel=1e-9)
    assert largest + penalty * np.abs(fit.coefficients).sum() == pytest.approx(peer.fun, rel=1e-9)


def test_an_exact_fit_far_from_the_origin():
    stamps = 1.7e12 + 1000.0 * np.arange(50)
    fit = minimax_regression(stamps[:, None], 1e9 + 2 * np.arange(50))
    assert fit.coefficients == pytest.approx([0.002], rel=1e-9)
    assert fit.objective == pytest.approx(0, abs=1e-6)


def test_an_unfinished_fit_reports_its_own_loss():
    fit = minimax_regression(X, y, max_iter=1)
    assert fit.status == "iteration_limit"
    assert fit.objective == pytest.approx(np.abs(y - X @ fit.coefficients - fit.intercept).max())


def test_bad_input():
    with pytest.raises(ValueError, match=r"X\[1, 0\] is nan"):
        minimax_regression([[0], [np.nan]], [1, 2])
    with pytest.raises(ValueError, match=r"sample_weight\[0\] is -1"):
        minimax_regression([[0], [1]], [1, 2], sample_weight=[-1, 1])
