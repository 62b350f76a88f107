import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

pytest.importorskip("sklearn")

from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

from regipm.sklearn import QuantileRegressor

rng = np.random.default_rng(0)
X = rng.standard_normal((301, 6)) * (rng.random((301, 6)) < 0.7)
y = 1 + X[:, :2] @ [2, -1] + rng.standard_t(3, 301)


@parametrize_with_checks([QuantileRegressor(), QuantileRegressor(alpha=0.01, quantile=0.3)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_matrix, sparse.coo_array])
@pytest.mark.parametrize("weights", [None, rng.random(301) * (rng.random(301) < 0.9)])
@pytest.mark.parametrize(
    "parameters",
    [{"alpha": 0}, {"alpha": 0.03, "quantile": 0.8}, {"alpha": 0.01, "fit_intercept": False}],
)
def test_the_fit_is_scikit_learns(parameters, weights, store):
    ours, theirs = (
        kind(**parameters).fit(store(X), y, weights)
        for kind in (QuantileRegressor, linear_model.QuantileRegressor)
    )
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-10)
    assert_allclose(ours.predict(store(X)), theirs.predict(X), atol=1e-9)
    assert ours.get_params() == theirs.get_params()


def test_a_data_frame_gives_its_names():
    frame = pytest.importorskip("pandas").DataFrame({"a": X[:, 0], "dummy": X[:, 1] > 0})
    assert list(QuantileRegressor(alpha=0).fit(frame, y).feature_names_in_) == ["a", "dummy"]


def test_an_unfinished_fit_warns():
    with pytest.warns(ConvergenceWarning, match="did not succeed"):
        model = QuantileRegressor(alpha=0, solver_options={"maxiter": 1}).fit(X, y)
    assert model.n_iter_ == 1
