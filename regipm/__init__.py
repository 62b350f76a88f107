"""A mixed-precision interior-point solver for dense linear programs."""

import importlib as _importlib
import typing as _typing

from regipm._host import compiled as _compiled  # noqa: F401  (first, so its message is shown)

# isort: split
from regipm import models
from regipm._api.batch import solve_many
from regipm._api.linprog import linprog
from regipm._api.normal_equations import NormalEquations
from regipm.io import read, write
from regipm.problem import Problem
from regipm.result import Iteration, Result, Status
from regipm.solver import Solver, solve

__all__ = [
    "Iteration",
    "NormalEquations",
    "Problem",
    "Result",
    "Solver",
    "Status",
    "linprog",
    "models",
    "read",
    "solve",
    "solve_many",
    "write",
]

if _typing.TYPE_CHECKING:
    from regipm import cvxpy as cvxpy
else:

    def __getattr__(name: str) -> object:
        """`regipm.cvxpy` imports its extra, so it is loaded at its first use."""
        if name == "cvxpy":
            return _importlib.import_module("regipm.cvxpy")
        raise AttributeError(f"module 'regipm' has no attribute {name!r}")
