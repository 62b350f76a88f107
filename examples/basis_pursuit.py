"""Recover a sparse signal from a few dense measurements, by minimizing its 1-norm.

With the signal written as u - v, that is the linear program

    minimize sum(u + v)  subject to  F (u - v) = b,  u, v >= 0.
"""

import numpy as np

import regipm

measurements, length, nonzeros = 500, 2000, 60

rng = np.random.default_rng(0)
signal = np.zeros(length)
signal[rng.choice(length, nonzeros, replace=False)] = rng.standard_normal(nonzeros)
F = rng.standard_normal((measurements, length))

print(f"Recovering {nonzeros} nonzeros among {length} entries from {measurements} measurements\n")
problem = regipm.Problem.standard(np.ones(2 * length), np.hstack([F, -F]), F @ signal)
result = regipm.solve(problem, verbose=True)

u, v = np.split(result.x, 2)
error = np.linalg.norm(u - v - signal) / np.linalg.norm(signal)
print(f"\nstatus: {result.status}\nrelative recovery error: {error:.1e}")
