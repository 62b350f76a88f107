"""A mixed-precision interior-point solver for dense linear programs."""

from regipm.io import read, write
from regipm.problem import Problem

__all__ = ["Problem", "read", "write"]
