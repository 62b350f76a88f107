import numpy as np
import pytest

from regipm._kernels.linalg.cholesky import Cholesky
from regipm._kernels.team import Team

both_precisions = pytest.mark.parametrize("single", [True, False], ids=["single", "double"])


def positive_definite(rng, order):
    """Of condition below 10."""
    G = rng.standard_normal((order, order))
    return G @ G.T / max(1, order) + np.eye(order)


def lower(M, dtype=float):
    """The upper triangle must not be read."""
    return np.where(np.tri(len(M), dtype=bool), M, np.nan).astype(dtype, order="F")


def factor(cholesky, M, single, shift=0.0):
    return cholesky.factor(lower(M), None, 1.0, np.zeros(len(M)), shift, 0.0, single)


def assert_solves(found, M, r, single):
    expected, eps = np.linalg.solve(M, r), np.finfo("f4" if single else "f8").eps
    assert found.shape == expected.shape
    assert np.linalg.norm(found - expected) <= 50 * eps * np.linalg.norm(expected)


@both_precisions
@pytest.mark.parametrize("order", [*range(14), 25, 32, 33, 99, 192, 193, 256, 257, 501, 803])
def test_solves(order, single, team):
    rng = np.random.default_rng(order)
    M, r, cholesky = (
        positive_definite(rng, order),
        rng.standard_normal(order),
        Cholesky(order, team),
    )
    assert factor(cholesky, M, single)
    first = cholesky.solve(r)
    assert_solves(first, M, r, single)
    assert factor(cholesky, M, single)
    assert np.array_equal(cholesky.solve(r), first)


@both_precisions
@pytest.mark.parametrize("parts", [(1, 1), (1, 0), (0, 1), (0, 0)])
def test_parts_and_shifts_add_up(parts, single):
    rng = np.random.default_rng(0)
    exact, rounded = positive_definite(rng, 20), positive_definite(rng, 20).astype("f4")
    diagonal, r, cholesky = 1 + rng.random(20), rng.standard_normal(20), Cholesky(20, Team(1))
    given = lower(exact) if parts[0] else None, lower(rounded, "f4") if parts[1] else None
    assert cholesky.factor(*given, 3.0, diagonal, 0.25, 0.5, single)
    light = 3.0 * parts[1] * rounded.astype(float)
    M = parts[0] * exact + light + np.diag(diagonal + 0.5 * light.diagonal())
    assert_solves(cholesky.solve(r), M + 0.25 * np.diag(M.diagonal()), r, single)


@pytest.mark.parametrize("size", [1e-100, 1.0, 1e100])
def test_float32_factor_has_the_range_of_float64(size):
    rng = np.random.default_rng(1)
    M, r, scale = positive_definite(rng, 40), rng.standard_normal(40), np.logspace(-60, 60, 40)
    cholesky = Cholesky(40, Team(1))
    assert factor(cholesky, scale[:, None] * M * scale, single=True)
    assert_solves(cholesky.solve(size * scale * r) * scale / size, M, r, single=True)
    assert not cholesky.solve(np.zeros(40)).any()


@both_precisions
@pytest.mark.parametrize("pivot", [1, 150, 299])
def test_failure_is_reported_and_a_shift_cures_it(pivot, single, team):
    M, r, cholesky = np.eye(300), np.ones(300), Cholesky(300, team)
    M[pivot, 0] = M[0, pivot] = 1.5
    assert not factor(cholesky, M, single)
    assert factor(cholesky, M, single, shift=1.0)
    assert_solves(cholesky.solve(r), M + np.eye(300), r, single)


@both_precisions
@pytest.mark.parametrize("entry", [(2, 2), (3, 1)], ids=["diagonal", "below"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_entries_that_are_not_finite_fail(value, entry, single):
    M = np.eye(5)
    M[entry] = value
    assert not factor(Cholesky(5, Team(1)), M, single)


@both_precisions
def test_a_zero_row_is_passed_through(single):
    cholesky = Cholesky(3, Team(1))
    assert factor(cholesky, np.diag([4.0, 0.0, 16.0]), single)
    assert cholesky.solve(np.ones(3)).tolist() == [1 / 4, 1, 1 / 16]


@both_precisions
def test_added_outer_products_last_until_the_next_factor(single, team):
    rng = np.random.default_rng(0)
    M, r, cholesky = positive_definite(rng, 40), rng.standard_normal(40), Cholesky(40, team)
    assert factor(cholesky, M, single)
    U = rng.standard_normal((4, 40)) * [[0.1], [1], [1e3], [1e6]]
    for u in U:
        cholesky.add(u)
    with pytest.raises(ValueError, match="at most 4"):
        cholesky.add(r)
    # The reference avoids the sum M + U'U, which float64 cannot hold.
    bordered = np.block([[M, U.T], [U, -np.eye(4)]])
    expected = np.linalg.solve(bordered, np.append(r, np.zeros(4)))[:40]
    assert cholesky.solve(r) == pytest.approx(expected, abs=1e-5 if single else 1e-12)
    assert factor(cholesky, M, single)
    assert_solves(cholesky.solve(r), M, r, single)
