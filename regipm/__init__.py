"""A mixed-precision interior-point solver for dense linear programs."""

from regipm.problem import Problem

__all__ = ["Problem"]
