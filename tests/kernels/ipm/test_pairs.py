"""The vector kernels against the equations in their docstring."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose

from regipm._kernels.ipm.pairs import Pairs

N, M, LOWERS = 6, 3, 4
INDEX = np.array([0, 1, 2, 4, 1, 3, 4])  # 1 and 4 are boxed, and 5 is free
SIGNS = np.where(np.arange(len(INDEX)) < LOWERS, 1.0, -1.0)
E = np.eye(N)[:, INDEX] * SIGNS
rng = np.random.default_rng(0)
A = rng.standard_normal((M, N))
BOUND, DS, DZ, ETA, RB = rng.standard_normal((5, len(INDEX)))
S, Z = rng.uniform(0.1, 2, (2, len(INDEX)))
V, DV, DATA, R = rng.standard_normal((4, N + M))
PAIRS = Pairs(INDEX, BOUND, LOWERS, N, M)


def test_residuals():
    (x, y), (c, b), weight = np.split(V, [N]), np.split(DATA, [N]), abs(R)
    r, rb, *measures = PAIRS.residuals(DATA, weight, V, np.r_[A.T @ y, A @ x], S, Z)
    dual, primal, bounds = c - A.T @ y - E @ Z, b - A @ x, E.T @ x - SIGNS * BOUND - S
    assert_allclose(np.r_[r, rb], np.r_[dual, primal, bounds], rtol=1e-12)
    expected = [
        *(S @ Z, min(S * Z), norm(np.r_[primal, bounds]), norm(dual)),
        max(abs(np.r_[primal * weight[N:], bounds / (1 + abs(BOUND))])),
        max(abs(dual * weight[:N])),
        *(c @ x, b @ y + SIGNS * BOUND @ Z, max(abs(x)), max(abs(np.r_[y, Z])), sum(S + Z)),
    ]
    assert_allclose(measures, expected, rtol=1e-12)


@pytest.mark.parametrize(("slack", "residual"), [(1e-20, 0), (1e-12, -1e-12)])
def test_a_slack_below_the_roundoff_of_x_leaves_no_residual(slack, residual):
    one = np.ones(1)
    pairs = Pairs(np.array([0]), one, 1, 1, 0)
    assert pairs.residuals(one, one, one, one, slack * one, one)[1][0] == residual


def test_reducing_and_expanding_solves_the_newton_system():
    rho, delta = 0.3, 0.7
    signed = PAIRS.diagonal(S, Z, rho, delta, 1.0) * np.repeat([-1, 1], [N, M])
    K = np.block([[np.zeros((N, N)), A.T], [A, np.zeros((M, M))]]) + np.diag(signed)
    dv = np.linalg.solve(K, PAIRS.reduce(R, RB, S, Z, ETA))
    (dx, dy), (ds, dz, *_) = np.split(dv, [N]), PAIRS.expand(dv, RB, S, Z, ETA)
    left = np.r_[A.T @ dy + E @ dz - rho * dx, A @ dx + delta * dy, ds - E.T @ dx, Z * ds + S * dz]
    assert_allclose(left, np.r_[R, RB, ETA], rtol=0, atol=1e-13)


def test_only_zeros_of_the_diagonal_are_replaced():
    expected = np.r_[(E**2 @ (Z / S))[:5], np.full(1 + M, 1e-13)]
    assert_allclose(PAIRS.diagonal(S, Z, 0, 0, 1e-13), expected, rtol=1e-15)


def test_steps_to_the_boundary():
    ds, dz, primal, dual, *blocks = PAIRS.expand(DV, RB, S, Z, ETA)
    assert_allclose([primal, dual], [1 / max(-ds / S), 1 / max(-dz / Z)], rtol=1e-15)
    assert blocks == [np.argmin(ds / S), np.argmin(dz / Z)]
    assert PAIRS.expand(0 * DV, 0 * RB, S, Z, abs(ETA))[2:] == (np.inf, np.inf, -1, -1)


def test_targets():
    assert_allclose(PAIRS.target(S, Z, 0.2), 0.2 - S * Z, rtol=1e-13)
    assert_allclose(PAIRS.target(S, Z, 0.2, DS, DZ, 0.5), 0.2 - S * Z - DS * DZ / 2, rtol=1e-13)


def test_a_step_and_its_products():
    s, z = S + 0.3 * DS, Z + 0.6 * DZ
    moved = PAIRS.advance(V, S, Z, DV, DS, DZ, 0.3, 0.6)
    assert_allclose(np.concatenate(moved), np.r_[V + np.repeat([0.3, 0.6], [N, M]) * DV, s, z])
    assert_allclose(PAIRS.products(S, Z, DS, DZ, 0.3, 0.6), [s @ z, min(s * z)], rtol=1e-13)


def test_recentring_pushes_products_into_the_box_and_caps_the_pull():
    products = np.array([-1, 0.5, 1, 2, 4, 6, 100])
    s, z, ds, dz = products - 1, np.full(7, 0.5), np.full(7, 2.0), np.full(7, 2.0)
    found = PAIRS.recentred(ETA, s, z, ds, dz, 0.5, 0.25, 1, 4)
    assert np.array_equal(found, ETA + np.array([2, 0.5, 0, 0, 0, -2, -4]))


def test_no_pairs():
    none = np.empty(0)
    pairs = Pairs(np.arange(0), none, 0, N, M)
    assert pairs.products(none, none, none, none, 1, 1) == (0, np.inf)
    assert np.array_equal(pairs.reduce(R, none, none, none, none), R)
