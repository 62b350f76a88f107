"""The checks that judge the solver must themselves reject wrong answers."""

import kkt
import numpy as np
import pytest

from regipm import Problem

BOUNDED = Problem([3, 2], [[1, 1], [3, 1]], None, [4, 6], maximize=True)
OPTIMUM = {"x": [1, 3], "y": [1.5, 0.5], "z": [0, 0]}


def arrays(point):
    return {name: np.array(value, dtype=float) for name, value in point.items()}


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"x": [1, 3.001]}, "row violation"),
        ({"x": [-1, 3]}, "variable violation"),
        ({"x": [1, 2.99]}, "duality gap"),
        ({"y": [1.5, 0.501]}, "dual residual"),
        ({"y": [0, 0], "z": [3, 2]}, "dual residual"),
        ({"z": [0, np.nan]}, "not finite"),
    ],
)
def test_a_near_optimum_is_rejected(change, fault):
    kkt.check_optimal(BOUNDED, **arrays(OPTIMUM))
    with pytest.raises(AssertionError, match=fault):
        kkt.check_optimal(BOUNDED, **arrays(OPTIMUM | change))


@pytest.mark.parametrize("wrong", [(0, 0), (-1, 1), (1, -0.9), (1, -4)])
def test_a_false_farkas_ray_is_rejected(wrong):
    problem = Problem([1, 1], [[1, 1], [1, 1]], [3, -np.inf], [np.inf, 1])
    kkt.check_farkas_ray(problem, np.array([1.0, -1.0]))
    with pytest.raises(AssertionError, match="Farkas"):
        kkt.check_farkas_ray(problem, np.array(wrong))


@pytest.mark.parametrize("wrong", [(0, 0), (-1, -1), (1, 0.9), (-1, 2)])
def test_a_false_improving_ray_is_rejected(wrong):
    problem = Problem([-1, -1], [[1, -1]], None, 1)
    kkt.check_improving_ray(problem, np.array([1.0, 1.0]))
    with pytest.raises(AssertionError, match="ray"):
        kkt.check_improving_ray(problem, np.array(wrong))
