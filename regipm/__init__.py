"""A mixed-precision interior-point solver for dense linear programs."""

from regipm._linprog import linprog
from regipm.io import read, write
from regipm.problem import Problem
from regipm.result import Iteration, Result, Status
from regipm.solver import Solver, solve

__all__ = [
    "Iteration",
    "Problem",
    "Result",
    "Solver",
    "Status",
    "linprog",
    "read",
    "solve",
    "write",
]
