from fractions import Fraction

import numpy as np

from regipm._kernels.matrix.precise import add_products, precise_dot


def test_sums_that_cancel_keep_their_digits():
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((2, 50)) * 1e6
    a, b = np.r_[a, 1.0, 0.1], np.r_[b, -(a @ b), 0.3]
    exact = sum(Fraction(p) * Fraction(q) for p, q in zip(a, b, strict=True))
    assert abs(precise_dot(a, b) - exact) <= 1e-15 * abs(exact) < abs(a @ b - exact)
    high, low, each = np.zeros(1), np.zeros(1), np.arange(len(a))
    add_products(high, low, 0 * each, a, b, each)
    assert abs(Fraction(high[0]) + Fraction(low[0]) - exact) <= 1e-30 * (abs(a) @ abs(b))
