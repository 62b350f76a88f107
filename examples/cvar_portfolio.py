"""The portfolios of least conditional value at risk, for a range of expected returns.

With weights w, the value at risk t, and each scenario's loss u beyond it (Rockafellar and Uryasev):

    minimize t + mean(u) / (1 - level)
    subject to  R w + t + u >= 0,  sum(w) = 1,  mean(R) w >= target,  0 <= w <= cap,  u >= 0.
"""

import numpy as np
from scipy import sparse

import regipm

scenarios, assets, level, cap = 2000, 50, 0.95, 0.2

rng = np.random.default_rng(0)
market = rng.normal(0, 0.01, (scenarios, 1)) * rng.uniform(0.5, 1.5, assets)
returns = market + rng.normal(rng.uniform(0, 0.002, assets), 0.02, (scenarios, assets))
mean = returns.mean(axis=0)

A = sparse.block_array(
    [
        [returns, np.ones((scenarios, 1)), sparse.eye_array(scenarios)],
        [np.ones((1, assets)), None, None],
        [mean[None], None, None],
    ]
)
problem = regipm.Problem(
    c=np.r_[np.zeros(assets), 1, np.full(scenarios, 1 / ((1 - level) * scenarios))],
    A=A,
    row_lower=np.r_[np.zeros(scenarios), 1, -np.inf],
    row_upper=np.r_[np.full(scenarios, np.inf), 1, np.inf],
    lower=np.r_[np.zeros(assets), -np.inf, np.zeros(scenarios)],
    upper=np.r_[np.full(assets, cap), np.full(1 + scenarios, np.inf)],
)

solver = regipm.Solver(problem)
print("return    CVaR  assets held  iterations")
for target in np.quantile(mean, [0.6, 0.7, 0.8, 0.9]):
    solver.update(row_lower=np.r_[np.zeros(scenarios), 1, target])
    result = solver.solve()
    weights = result.x[:assets]
    held = np.count_nonzero(weights > 1e-4)
    print(f"{mean @ weights:6.3%} {result.objective:7.3%} {held:12} {result.iterations:11}")
