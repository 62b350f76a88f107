"""A linear-phase low-pass filter whose largest deviation from the ideal is least.

The response at frequency f is sum(a[k] cos(k f)), which is C a on a grid of frequencies:

    minimize t  subject to  -t <= C a - ideal <= t.
"""

import numpy as np

import regipm

order, grid = 30, 1000
pass_edge, stop_edge = 0.4 * np.pi, 0.48 * np.pi

frequencies = np.r_[np.linspace(0, pass_edge, grid), np.linspace(stop_edge, np.pi, grid)]
ideal = np.r_[np.ones(grid), np.zeros(grid)]
C, ones = np.cos(np.outer(frequencies, np.arange(order + 1))), np.ones((2 * grid, 1))

result = regipm.linprog(
    c=np.r_[np.zeros(order + 1), 1],
    A_ub=np.block([[C, -ones], [-C, -ones]]),
    b_ub=np.r_[ideal, -ideal],
    bounds=(None, None),
)

a, ripple = result.x[:-1], result.fun
taps = np.r_[a[:0:-1] / 2, a[0], a[1:] / 2]
print(f"{len(taps)} taps, ripple {ripple:.5f}, stop band at {20 * np.log10(ripple):.1f} dB")
