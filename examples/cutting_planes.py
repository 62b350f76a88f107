"""Kelley's cutting planes: minimize a smooth convex f over a box, by linear programs alone.

Each round minimizes t above the tangents found so far, t >= f(p) + g(p) (x - p), and adds the
tangent at the minimizer. A new row makes a new problem, which starts from the last result.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

import regipm

n, terms, tolerance = 5, 40, 1e-4

rng = np.random.default_rng(0)
B, d = rng.standard_normal((terms, n)), rng.standard_normal(terms)


def value_and_gradient(x):
    return logsumexp(B @ x + d), B.T @ softmax(B @ x + d)


cost, box = np.r_[np.zeros(n), 1], np.r_[np.ones(n), np.inf]
x, cuts, levels, start = np.zeros(n), [], [], None
lowest, best = -np.inf, np.inf
while best - lowest > tolerance:
    value, gradient = value_and_gradient(x)
    cuts.append(np.r_[-gradient, 1])
    levels.append(value - gradient @ x)

    result = regipm.solve(regipm.Problem(cost, cuts, levels, None, -box, box), warm_start=start)
    if result.status != "optimal":
        raise RuntimeError(result.message)
    x, lowest, best = result.x[:n], result.objective, min(best, value)
    start = replace(result, y=np.append(result.y, 0))  # the next cut has no multiplier yet

print(f"after {len(cuts)} cuts, the minimum lies in [{lowest:.5f}, {best:.5f}]")
