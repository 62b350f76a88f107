"""Checks of a Result against its Problem, in NumPy alone: they share no code with the solver."""

import math

import numpy as np

TOL = 1e-7  # ten times the default tol, since sizes are measured differently here
OBJECTIVE_TOL = 1e-6
ROUNDOFF = 1e-13  # of a float64 sum of some hundreds of terms, relative to their sizes


def check(problem, result):
    """Assert that the result proves its status."""
    if result.status == "optimal":
        check_optimal(problem, result.x, result.y, result.z)
        terms = np.abs(problem.c) @ np.abs(result.x) + abs(problem.offset)
        error = abs(math.fsum(problem.c * result.x) + problem.offset - result.objective)
        assert error <= ROUNDOFF * terms, f"the objective is not that of x, by {error:.1e}"
    elif result.status == "infeasible":
        check_farkas_ray(problem, result.ray)
    elif result.status == "unbounded":
        check_feasible(problem, result.x)
        check_improving_ray(problem, result.ray)
    else:
        raise AssertionError(f"{result.status}: {result.message}")


def check_feasible(problem, x):
    """Each row and each variable is within its bounds, relative to the bound itself."""
    assert np.isfinite(x).all(), "x is not finite"
    A = problem.A
    for name, value, terms, lower, upper in (
        ("row", A @ x, abs(A) @ abs(x), problem.row_lower, problem.row_upper),
        ("variable", x, abs(x), problem.lower, problem.upper),
    ):
        nearest = np.clip(value, lower, upper)
        _within(f"{name} violation", value - nearest, TOL * (1 + abs(nearest)) + ROUNDOFF * terms)


def check_optimal(problem, x, y, z):
    """Primal and dual feasibility, and no duality gap."""
    check_feasible(problem, x)
    sense = -1 if problem.maximize else 1
    A, c = problem.A, sense * problem.c
    y, row_bounds = _supported(sense * y, problem.row_lower, problem.row_upper)
    z, bounds = _supported(sense * z, problem.lower, problem.upper)
    allowed = TOL * (1 + abs(c)) + ROUNDOFF * (abs(A).T @ abs(y) + abs(z))
    _within("dual residual", c - A.T @ y - z, allowed)
    primal, dual = c @ x, y @ row_bounds + z @ bounds
    terms = abs(c) @ abs(x) + abs(y) @ abs(row_bounds) + abs(z) @ abs(bounds)
    size = 1 + max(abs(primal), abs(primal + sense * problem.offset))
    assert abs(primal - dual) <= OBJECTIVE_TOL * size + ROUNDOFF * terms, (
        f"duality gap: {primal:.10g} against {dual:.10g}"
    )


def check_farkas_ray(problem, ray):
    """The rows, weighted by `ray`, ask more of ``ray @ A @ x`` than any x in the box gives."""
    assert ray.shape == problem.row_lower.shape
    if (problem.lower > problem.upper).any() or (problem.row_lower > problem.row_upper).any():
        return
    y, row_bounds = _supported(ray, problem.row_lower, problem.row_upper)
    combined = problem.A.T @ y
    z, bounds = _supported(-combined, problem.lower, problem.upper)
    margin = y @ row_bounds + z @ bounds
    assert margin > 0, f"the Farkas ray has margin {margin:.1e}"
    terms = abs(problem.A).T @ abs(y)
    _within("Farkas ray on an absent bound", combined + z, TOL * np.maximum(terms, margin))


def check_improving_ray(problem, ray):
    """The objective improves along `ray`, and no bound is in its way."""
    gain = problem.c @ ray * (1 if problem.maximize else -1)
    assert gain > 0, f"the ray gains {gain:.1e}"
    A = problem.A
    for name, rate, terms, lower, upper in (
        ("row", A @ ray, abs(A) @ abs(ray), problem.row_lower, problem.row_upper),
        ("variable", ray, abs(ray), problem.lower, problem.upper),
    ):
        blocked = np.isfinite(np.where(rate > 0, upper, lower))
        _within(f"ray against a {name} bound", rate * blocked, TOL * np.maximum(terms, gain))


def _supported(multipliers, lower, upper):
    """The multipliers, with zero for those whose sign asks for an absent bound; their bounds."""
    assert np.isfinite(multipliers).all(), "a multiplier is not finite"
    bounds = np.where(multipliers > 0, lower, upper)
    present = np.isfinite(bounds)
    return np.where(present, multipliers, 0), np.where(present, bounds, 0)


def _within(what, errors, allowed):
    bad = np.flatnonzero(~(abs(errors) <= allowed))
    assert not bad.size, f"{what} at {bad[0]}: {errors[bad[0]]:.1e}, over {allowed[bad[0]]:.1e}"
