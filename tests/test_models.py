import tracemalloc

import numpy as np
import pytest
from scipy import optimize, sparse

from regipm import Status
from regipm.models import basis_pursuit, quantile_regression

pd = pytest.importorskip("pandas")
linear_model = pytest.importorskip("sklearn.linear_model")


def sample(observations, features):
    rng = np.random.default_rng(observations)
    X = rng.standard_normal((observations, features))
    return X, 3 + X @ rng.standard_normal(features) + rng.standard_t(3, observations)


def peer(X, y, q, penalty=0.0, intercept=True, w=None):
    model = linear_model.QuantileRegressor(quantile=q, alpha=penalty, fit_intercept=intercept)
    r = y - model.fit(X, y, w).predict(X)
    loss = np.average(np.maximum(q * r, (q - 1) * r), weights=w)
    return model, loss + penalty * np.abs(model.coef_).sum()


@pytest.mark.parametrize("shape", [(31, 3), (301, 1), (301, 12)])
@pytest.mark.parametrize("penalty", [0.0, 0.03])
@pytest.mark.parametrize("intercept", [True, False])
def test_quantile_regression_matches_scikit_learn(shape, penalty, intercept):
    X, y = sample(*shape)
    w = np.random.default_rng(0).random(len(y)) * (np.arange(len(y)) % 7 > 0)
    model, loss = peer(X, y, 0.8, penalty, intercept, w)
    fit = quantile_regression(X, y, 0.8, intercept=intercept, sample_weight=w, penalty=penalty)
    assert fit.status is Status.optimal
    assert (fit.objective, fit.result.objective) == pytest.approx((loss, loss), rel=1e-7)
    assert fit.coefficients == pytest.approx(model.coef_, abs=1e-5)
    assert fit.intercept == pytest.approx(model.intercept_, abs=1e-5)


@pytest.mark.parametrize("store", [np.asfortranarray, np.float32, pd.DataFrame, sparse.csr_array])
@pytest.mark.parametrize("shape", [(200, 8), (40, 130)])
def test_any_storage_and_shape(store, shape):
    X, y = sample(*shape)
    X = X.astype(np.float32).astype(float)
    fit = quantile_regression(store(X), pd.Series(y), 0.3, penalty=0.02)
    assert fit.objective == pytest.approx(peer(X, y, 0.3, 0.02)[1], rel=1e-7)


@pytest.mark.parametrize("options", [{"linear_solver": "sparse"}, {"method": "path-following"}])
def test_options_reach_the_solver(options):
    X, y = sample(200, 8)
    fit = quantile_regression(X, y, 0.5, **options)
    assert fit.objective == pytest.approx(peer(X, y, 0.5)[1], rel=1e-7)


@pytest.mark.parametrize("outlier", [1e6, 1e12, 1e30])
def test_a_gross_outlier_leaves_the_fit_alone(outlier):
    X, y = sample(301, 12)
    y[:2] = 100, -100
    model, _ = peer(X, y, 0.5)
    y[:2] = outlier, -outlier
    fit = quantile_regression(X, y)
    assert fit.status is Status.optimal
    assert fit.coefficients == pytest.approx(model.coef_, abs=1e-5)
    assert fit.result.objective == pytest.approx(fit.objective, rel=1e-6)


def test_a_huge_response_that_the_fit_explains_is_no_outlier():
    X, y = sample(301, 3)
    X[0], y[0] = [1e5, 0, 0], 7e5
    fit = quantile_regression(X, y)
    assert fit.coefficients == pytest.approx(peer(X, y, 0.5)[0].coef_, abs=1e-5)
    assert fit.coefficients[0] == pytest.approx(7, rel=1e-3)


def test_no_features_give_the_quantile():
    assert quantile_regression(np.empty((201, 0)), np.arange(201), 0.5).intercept == pytest.approx(
        100
    )


def test_a_large_mean_costs_no_digits():
    X, y = sample(301, 5)
    near, far = quantile_regression(X, y, 0.4), quantile_regression(X, y + 1e9, 0.4)
    assert far.coefficients == pytest.approx(near.coefficients, abs=1e-5)


@pytest.mark.parametrize("name", ["communities_crime", "randhie", "ftse100_prices"])
def test_real_tables(data, name):
    table = pd.read_csv(data / "real" / f"{name}.csv", na_values="?")
    table = table.select_dtypes("number").dropna()[:500]
    X, y = table.drop(columns=table.columns[-2]), table.iloc[:, -2]
    fit = quantile_regression(X, y, 0.9)
    assert fit.status is Status.optimal
    assert fit.objective == pytest.approx(peer(X, y, 0.9)[1], rel=1e-6)


@pytest.mark.parametrize("order", "CF")
def test_the_data_are_not_copied(order):
    X, y = sample(120_000, 100)
    X = np.asarray(X, order=order)
    tracemalloc.start()
    fits = quantile_regression(X, y, 0.5, threads=1), basis_pursuit(X.T, X[0], threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [fit.status for fit in fits] == [Status.optimal] * 2
    assert peak < X.nbytes


@pytest.mark.parametrize("store", [np.asarray, pd.DataFrame, sparse.csc_array])
def test_basis_pursuit_matches_linprog(store):
    A, b = sample(40, 150)
    expected = optimize.linprog(np.ones(300), A_eq=np.hstack([A, -A]), b_eq=b)
    fit = basis_pursuit(store(A), b)
    assert fit.objective == pytest.approx(expected.fun, rel=1e-7)
    assert A @ fit.coefficients == pytest.approx(b, abs=1e-6)


@pytest.mark.parametrize("shape", [(5, 9), (40, 150), (150, 20)])
def test_inconsistent_equations_are_infeasible(shape):
    A, b = sample(*shape)
    A[-1] = A[0]
    fit = basis_pursuit(A, b)
    assert (fit.status, fit.objective) == (Status.infeasible, np.inf)
    assert np.isnan(fit.coefficients).all()
    assert b @ fit.result.ray > 0
    assert A.T @ fit.result.ray == pytest.approx(0, abs=1e-8)


def test_an_unfinished_fit_reports_its_own_loss():
    X, y = sample(200, 8)
    fit = quantile_regression(X, y, 0.5, max_iter=1)
    assert fit.status is Status.iteration_limit
    assert fit.objective == pytest.approx(
        np.abs(y - X @ fit.coefficients - fit.intercept).mean() / 2
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"quantile": 1}, "quantile must be"),
        ({"penalty": -1}, "penalty must be"),
        ({"intercept": "no"}, "intercept must be"),
        ({"sample_weight": [1, -1]}, r"sample_weight\[1\] is -1"),
        ({"sample_weight": [0, 0]}, "a positive entry"),
        ({"y": [1, 2, 3]}, r"y must have shape \(2,\)"),
        ({"X": [[1], [np.nan]]}, r"X\[1, 0\] is nan"),
        ({"X": np.empty((0, 1))}, "at least one row"),
    ],
)
def test_bad_input(change, words):
    with pytest.raises(ValueError, match=words):
        quantile_regression(**{"X": [[1], [2]], "y": [1, 2]} | change)
