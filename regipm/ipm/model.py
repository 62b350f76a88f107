"""The nouns of the iterations. The kernel `pairs` has their equations."""

import math

from regipm._kernels.ipm.pairs import Direction, Model, Point, Step
from regipm._types import Vector

__all__ = ["Direction", "Model", "Point", "Step", "norm"]


def norm(vector: Vector) -> float:
    return math.sqrt(vector.dot(vector))
