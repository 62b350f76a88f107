import tracemalloc

import numpy as np
import pytest
from numpy.linalg import norm

from regipm._kernels.linalg.cholesky import Cholesky
from regipm._kernels.linalg.newton import Tolerance
from regipm._kernels.linalg.pcg import ConjugateGradients
from regipm._kernels.matrix.dense import DenseLines
from regipm._kernels.matrix.lines import ForeignLines
from regipm._kernels.team import Team


class System:
    """A x + e y = f and A'y - d x = g, preconditioned by a factor of its shifted normal matrix."""

    def __init__(self, team, shape=(30, 90), single=True, shift=0.0, store=None):
        rng, (m, n) = np.random.default_rng(0), shape
        B, scale, line_scale = rng.standard_normal(shape), 1 + rng.random(m), 1 + rng.random(n)
        scale[0] = line_scale[0] = 0
        self.A = scale[:, None] * B * line_scale
        self.d, self.e = 10 ** rng.uniform(-1, 1, n), 1 + rng.random(m)
        self.f, self.g = rng.standard_normal(m), rng.standard_normal(n)
        cholesky, M = Cholesky(m, team), np.asfortranarray(self.A / self.d @ self.A.T)
        assert cholesky.factor(M, None, 1.0, self.e, shift, 0.0, single)
        lines = store(B, team) if store else DenseLines([B], team)
        self.cgs = {
            1: ConjugateGradients(lines, cholesky, np.r_[line_scale, scale], False),
            -1: ConjugateGradients(lines, cholesky, np.r_[scale, line_scale], True),
        }
        self.reset()

    def reset(self):
        for sign, cg in self.cgs.items():
            cg.reset(np.concatenate([self.d, self.e][::sign]))

    def solve(self, tol, max_steps=100, sign=1):
        """With a `sign` of -1, as the back end of the transposed matrix."""
        rhs = np.concatenate([self.g, self.f][::sign])
        v, excess, steps = self.cgs[sign].solve(rhs, Tolerance(tol, tol), max_steps)
        self.x, self.y = np.split(v, [len([self.g, self.f][::sign][0])])[::sign]
        return steps, excess * tol

    def residual(self, sign=1):
        """Of the first equation. The second must hold however early CG stops."""
        x = sign * self.x
        assert norm(self.A.T @ self.y - self.d * x - self.g) <= 1e-13 * norm(self.g)
        return norm(self.A @ x + self.e * self.y - sign * self.f)


class InNumPy(ForeignLines):
    def __init__(self, B, team):
        super().__init__(*B.shape, B.nbytes, team)
        self.B = B

    def swept(self, entries, p, u, w):
        t = None if p is None else self.B.T @ p
        return t, self.B @ (u if p is None else w * t)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("single", "most_steps"), [(False, 1), (True, 3)])
def test_converges_at_the_rate_of_the_factor(single, most_steps, sign, team):
    system = System(team, (50, 3000), single)
    steps, reported = system.solve(1e-9, sign=sign)
    assert 1 <= steps <= most_steps
    assert max(reported, system.residual(sign)) <= 1e-9


@pytest.mark.parametrize("store", [None, InNumPy])
def test_iterates_are_those_of_the_textbook(store):
    """Step k minimizes the energy norm of the error over the k-th Krylov space."""
    system = System(Team(1), single=False, shift=1.0, store=store)
    M = system.A / system.d @ system.A.T + np.diag(system.e)
    P, rhs = M + np.diag(M.diagonal()), system.f + system.A @ (system.g / system.d)
    krylov = [np.linalg.solve(P, rhs)]
    for k in range(1, 5):
        system.reset()
        steps, reported = system.solve(1e-12, max_steps=k)
        V = np.linalg.qr(np.transpose(krylov))[0]
        assert norm(system.y - V @ np.linalg.solve(V.T @ M @ V, V.T @ rhs)) <= 1e-10 * norm(
            system.y
        )
        assert steps == k
        assert reported == pytest.approx(system.residual(), rel=1e-9)
        krylov.append(np.linalg.solve(P, M @ krylov[-1]))


def test_a_solve_starts_from_the_last_solution():
    system = System(Team(1), shift=1.0)
    cold, _ = system.solve(1e-9)
    system.g += 1e-7
    warm, _ = system.solve(1e-9)
    assert warm < cold / 2
    assert system.residual() <= 1e-9


def test_an_unreachable_tolerance_is_not_claimed():
    system = System(Team(1))
    steps, reported = system.solve(1e-30)
    assert steps < 100
    assert system.residual() / 10 <= reported <= 1e-12


def test_zero_right_hand_side():
    system = System(Team(1))
    system.f[:] = system.g[:] = 0
    assert system.solve(1e-9) == (0, 0)
    assert not system.x.any() and not system.y.any()


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_breakdown_is_reported_and_forgotten(value):
    system = System(Team(1))
    system.g[5] = value
    assert system.solve(1e-9)[1] == np.inf
    system.g[5] = 1
    system.solve(1e-9)
    assert system.residual() <= 1e-9


def peak_bytes(system):
    rhs, tol = np.r_[system.g, system.f], Tolerance(1e-9, 1e-9)
    tracemalloc.start()
    try:
        *_, steps = system.cgs[1].solve(rhs, tol, 100)
        peak = tracemalloc.get_traced_memory()[1] - rhs.nbytes
    finally:
        tracemalloc.stop()
    assert steps > 5
    return peak


def test_allocates_no_vector_but_the_solution(team):
    """The Python call may box its few numbers; sweeps in NumPy show that vectors would be seen."""
    shape = 200, 600
    assert peak_bytes(System(team, shape, shift=1.0)) < 512
    assert peak_bytes(System(team, shape, shift=1.0, store=InNumPy)) > 8 * min(shape)
