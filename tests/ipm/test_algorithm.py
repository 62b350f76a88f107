"""What the convergence theorem assumes of each iteration."""

from dataclasses import replace

import numpy as np
import pytest
from ipm.theory import Iterate, Run, standard_lp
from numpy.linalg import norm

from regipm.ipm.model import Direction
from regipm.ipm.neighbourhood import Neighbourhood
from regipm.ipm.path_following import PathFollowing

pytestmark = pytest.mark.usefixtures("as_in_a_solve")

SETTINGS = {
    "paper": {},
    "double": {"precision": "double"},
    "narrow": {"gamma": 0.3},
    "steep": {"beta2": 0.11, "beta3": 0.12},
    "tied to the primal residual": {"gamma_p": 1e3},
    "tied to the dual residual": {"gamma_d": 1e3},
}
every_setting = pytest.mark.parametrize("setting", SETTINGS.values(), ids=SETTINGS)
every_seed = pytest.mark.parametrize("seed", range(3))
either_rank = pytest.mark.parametrize("rank", [15, 8])


@every_seed
@either_rank
@every_setting
@pytest.mark.parametrize("method", ["path-following", "predictor-corrector"])
def test_iterates_stay_in_the_neighbourhood_up_to_the_optimum(method, setting, rank, seed):
    case = standard_lp(seed, rank)
    run = Run(case, method=method, **setting)
    *inner, last = run.iterates
    assert all(map(run.is_in_neighbourhood, inner))
    assert run.is_solution(last)
    assert case.c @ last.x == pytest.approx(case.objective, rel=1e-6)


@every_seed
@either_rank
@every_setting
def test_descent(setting, rank, seed):
    run = Run(standard_lp(seed, rank), **setting)
    *transitions, _ = run.transitions()
    assert len(transitions) > 3
    for p, d, step, q in transitions:
        assert 0 < step.primal <= 1 and 0 < step.dual <= 1
        assert q.x @ q.z <= (1 - run.alpha_bar(p, d) * (1 - run.options.beta3)) * (p.x @ p.z)


@every_seed
@either_rank
@pytest.mark.parametrize("precision", ["mixed", "double"])
def test_directions_solve_the_regularized_system_within_the_residual_conditions(
    precision, rank, seed
):
    """The condition on r has a floor, which lies below the stopping tolerance."""
    rho, delta = 1e-6, 1e-7  # large enough to be missed
    run = Run(standard_lp(seed, rank), precision=precision, rho=rho, delta=delta)
    A, options = run.A, run.options
    assert len(run.steps) > 3
    for p, d, _, _ in run.transitions():
        primal, dual = run.residuals(p)
        r, s = A @ d.x + delta * d.y - primal, A.T @ d.y + d.z - rho * d.x - dual
        assert norm(r) <= max((1 - options.tau1) * norm(primal), run.epsilon_p)
        assert norm(s) <= 1e-13 * norm(abs(A.T) @ (abs(p.y) + abs(d.y)) + p.z)  # tau2 = 1
        eta = options.beta1 * (p.x @ p.z) / len(p.x) - p.x * p.z
        assert norm(p.z * d.x + p.x * d.z - eta) <= 1e-13 * norm(eta)


def test_a_trial_step_that_descends_too_little_is_refused():
    run = Run(standard_lp(0), most=1)
    rule, d = PathFollowing(run.model, run.options, lambda point: False), run.steps[0].direction
    alpha = min(1, d.primal_limit, d.dual_limit)
    assert rule.trial(run.start, d, alpha / 2, alpha / 2)
    assert rule.trial(run.start, d, alpha / 100, alpha / 100) is None
    assert rule.trial(run.start, d, alpha / 100, alpha / 100, descent=False)


@every_seed
def test_the_fallback_step_is_alpha_bar(seed):
    run = Run(standard_lp(seed), gamma=0.3)
    fallbacks = [(p, d, step) for p, d, step, _ in run.transitions() if step.fallback]
    assert fallbacks
    for p, d, step in fallbacks:
        assert step.primal == step.dual == pytest.approx(run.alpha_bar(p, d), rel=1e-5)


@pytest.mark.parametrize("limit", ["gamma", "gamma_p", "gamma_d", "beta2"])
def test_alpha_bar_when_each_condition_sets_it(limit):
    """A Newton direction is spoilt so that the residuals grow, or the gap falls too slowly."""
    run = Run(standard_lp(0), most=1)
    model, point, d, p = run.model, run.start, run.steps[0].direction, run.iterates[0]
    d = Direction(d.v / 8, d.s / 8, d.z / 8)
    (primal, dual), gap = map(norm, run.residuals(p)), p.x @ p.z
    if limit == "gamma":
        d, value = run.steps[0].direction, 0.9 * min(p.x * p.z) * len(p.x) / gap
    elif limit == "beta2":
        d, value = Direction(np.r_[-p.x / 2, 0 * p.y], -p.x / 2, -p.z / 2), 0.11
    elif limit == "gamma_p":
        d, value = Direction(np.r_[0 * p.x, d.v[40:]], 0 * p.x, -p.z / 2), 0.9 * gap / primal
    else:
        d = Direction(d.v + np.r_[0 * p.x, dual + 0 * p.y] / 100, d.s, d.z)
        value = 0.9 * gap / dual
    loose = run.alpha_bar(p, Iterate.of(d))
    run.options = replace(run.options, **{limit: value})
    expected = run.alpha_bar(p, Iterate.of(d))
    assert 0 < expected < 0.99 * loose
    found = Neighbourhood(model, run.options).longest_step(point, d, run.options.beta2)
    assert expected - 1e-3 <= found <= expected + 1e-9


def test_the_boundary_step_ends_a_run_if_it_is_a_solution():
    """Line 9. Otherwise the last iterate would be interior."""
    stops = 0
    for seed in range(6):
        run = Run(standard_lp(seed))
        for p, d, step, q in run.transitions():
            alpha = 1 / max(*(-d.x / p.x), *(-d.z / p.z))
            if run.is_solution(p.moved(d, alpha)):
                assert step is run.steps[-1]
                assert step.primal == step.dual == pytest.approx(alpha, rel=1e-14)
                assert min(*(q.x / p.x), *(q.z / p.z)) == pytest.approx(0, abs=1e-14)
                stops += 1
    assert stops


def test_omega_stops_diverging_iterates():
    case = standard_lp(0)
    unbounded = case.with_columns(-1, np.zeros(len(case.A)), 0, np.inf)
    run = Run(unbounded, omega=1e6)
    *before, last = (p.x.sum() + p.z.sum() for p in run.iterates)
    assert max(before) <= 1e6 < last
    assert len(Run(unbounded, most=len(run.steps) + 1).steps) > len(run.steps)
