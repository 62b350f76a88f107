"""A group's pieces against its worth by brute force, and its split against SciPy."""

import numpy as np
import pytest
from scipy import optimize

from regipm._kernels.prepare.groups import Groups


def group(seed):
    """Up to six members, one of which may be open at each end, and a slack."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 7)
    a, c = rng.choice([-2.0, -1, 1, 3], size), rng.integers(-3, 4, size) * 1.0
    lower = rng.choice([-2.0, 0, 1, -np.inf], size, p=[0.3, 0.4, 0.2, 0.1])
    upper = rng.choice([2.0, 5, np.inf], size, p=[0.4, 0.4, 0.2])
    ends = np.sort(rng.choice([-1.0, 2], (2, 1)), axis=0)
    members = np.r_[a, -1], np.r_[c, 0], np.r_[lower, ends[0]], np.r_[upper, ends[1]]
    return Groups(np.array([0, size]), np.arange(size), a, c, lower, upper, *ends), members


def worth(y, a, c, lower, upper):
    d = c - a * y
    return d @ np.where(d > 0, lower, np.where(d < 0, upper, 0))


@pytest.mark.parametrize("seed", range(150))
def test_pieces(seed):
    groups, members = group(seed)
    grid = np.unique(np.r_[members[1] / members[0], np.linspace(-4, 4, 17)])
    finite = [y for y in grid if np.isfinite(worth(y, *members))]
    if (pieces := groups.pieces()) is None:
        assert not finite
        return
    _, edge, cost, lower, upper, fixed, constant, *_ = pieces
    for y in grid:
        x = np.clip(y - edge, lower, upper)
        assert (fixed[0] + x.sum() == pytest.approx(y)) == (y in finite)
        if y in finite:
            assert cost @ x + constant == pytest.approx(-worth(y, *members), abs=1e-12)


@pytest.mark.parametrize("seed", range(150))
def test_split(seed):
    groups, (a, c, lower, upper) = group(seed)
    total = np.random.default_rng(seed).uniform(-3, 3)
    peer = optimize.linprog(c, A_eq=[-a], b_eq=[total], bounds=np.c_[lower, upper])
    assert (peer.status == 3) <= (groups.pieces() is None)
    if peer.success:
        x, z = np.zeros((2, len(a) - 1))
        groups.split(np.array([total]), np.array([0.3]), x, z)
        assert c[:-1] @ x == pytest.approx(peer.fun, abs=1e-12)
        assert lower[-1] - 1e-12 <= total + a[:-1] @ x <= upper[-1] + 1e-12
