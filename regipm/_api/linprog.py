"""SciPy's `linprog` calling convention, translated to `solve` and back."""

import warnings
from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from regipm._api.linprog_input import problem_of, squeezed_vector
from regipm._types import Vector
from regipm.matrix.matrix import times
from regipm.matrix.validate import real_array
from regipm.options import CHOICES, Options
from regipm.problem import Problem
from regipm.result import Iteration, Result, Status
from regipm.solver import CTRL_C, Solver

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
_RENAMED = {"maxiter": "max_iter", "disp": "verbose"}
_TOLERANCES = (
    "primal_feasibility_tolerance",
    "dual_feasibility_tolerance",
    "ipm_optimality_tolerance",
)
# These steer the insides of SciPy's algorithms and do not change what counts as an answer.
_WITHOUT_EFFECT = frozenset(
    {"simplex_dual_edge_weight_strategy", "mip_rel_gap", "mip_max_nodes"}
    | {"autoscale", "rr", "rr_method", "bland", "maxupdate", "mast", "pivot"}
    | {"alpha0", "beta", "sparse", "lstsq", "sym_pos", "cholesky", "pc", "ip", "permc_spec"}
)
_OUTCOMES = {
    Status.optimal: (0, "Optimization terminated successfully."),
    Status.iteration_limit: (1, "Iteration limit reached."),
    Status.time_limit: (1, "Time limit reached."),
    Status.interrupted: (1, "Stopped by the callback."),
    Status.infeasible: (2, "The problem is infeasible."),
    Status.unbounded: (3, "The problem is unbounded."),
    Status.numerical_error: (4, "Numerical difficulties encountered."),
}


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Callable[["OptimizeResult"], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> "OptimizeResult":
    """Minimize ``c @ x`` subject to ``A_ub @ x <= b_ub``, ``A_eq @ x == b_eq`` and `bounds`.

    The arguments, the result's fields, the status codes and the signs of the marginals are those
    of `scipy.optimize.linprog`. These things differ:

    - Each of SciPy's method names selects the default interior-point method. `x` is a vertex
      wherever that is cheap, as on any dense problem; ``options={"finish": "vertex"}`` insists.
    - `options` takes SciPy's names and those of `regipm.solve`. The least of HiGHS's three
      tolerances becomes `tol`. An unknown option is an error.
    - `callback` works with every method, and stops the solve (status 1) by returning True.
    - `x0` is not used, and integer variables are refused.
    - At a limit, `x` is the best iterate. The extra field `result` is the solver's `Result`, with
      the history and the ray; its rows are those of `A_ub`, then those of `A_eq`.
    """
    plain = options is None and isinstance(method, str) and method in _SCIPY_METHODS
    settings = {} if plain else _settings(method, {} if options is None else options)
    if integrality is not None:
        _refuse_integers(integrality)
    problem, inequalities = problem_of(c, A_ub, b_ub, A_eq, b_eq, bounds)
    if x0 is not None:
        squeezed_vector("x0", x0, problem.c.size)
        warnings.warn("x0 is not used by regipm", _optimize().OptimizeWarning, stacklevel=2)
    if callback is not None:
        if not callable(callback):
            raise ValueError(f"callback must be callable, not {callback!r}")
        if settings.get("callback") is not None:
            raise ValueError("give callback as an argument or in options, not both")
        settings["callback"] = lambda step: callback(_progress(problem, inequalities, step))
    result, values = Solver(problem, **settings)._solved()
    if result.message == CTRL_C:
        raise KeyboardInterrupt
    return _answer(problem, inequalities, result, values)


@cache
def _optimize() -> Any:
    """`scipy.optimize`, which is too slow to import for those who never call `linprog`."""
    import scipy.optimize

    return scipy.optimize


def _settings(method: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `solve` that SciPy's `method` and `options` stand for."""
    methods = _SCIPY_METHODS + CHOICES["method"]
    if not isinstance(method, str) or method.lower() not in methods:
        raise ValueError(f"method must be one of {', '.join(map(repr, methods))}, not {method!r}")
    if not isinstance(options, Mapping):
        raise ValueError(f"options must be a dictionary, not {options!r}")
    settings: dict[str, Any] = {}
    if method.lower() in CHOICES["method"]:
        settings["method"] = method.lower()
    for name, value in options.items():
        if name in _WITHOUT_EFFECT or name in _TOLERANCES or value is None:
            continue
        if name in _RENAMED and options.get(_RENAMED[name]) is not None:
            raise ValueError(f"options has both {name!r} and {_RENAMED[name]!r}; give one")
        if name == "maxiter" and isinstance(value, float) and value.is_integer():
            value = int(value)
        settings[_RENAMED.get(name, str(name))] = value
    if any(options.get(name) is not None for name in _TOLERANCES):
        settings.setdefault("tol", min(_tolerance(name, options.get(name)) for name in _TOLERANCES))
    return settings


def _tolerance(name: str, value: Any) -> float:
    if value is None:
        return Options.tol
    if not isinstance(value, float | np.floating) or not 0 < value < 1:
        raise ValueError(f"{name} must be a number in (0, 1), not {value!r}")
    return float(value)


def _refuse_integers(integrality: ArrayLike) -> None:
    kinds = real_array("integrality", integrality).ravel()
    if kinds.any():
        first = np.flatnonzero(kinds)[0]
        raise ValueError(
            f"integrality[{first}] is {kinds[first]}, but regipm solves continuous problems only; "
            "leave integrality out to solve the relaxation, or use scipy.optimize.milp"
        )


def _slacks(
    problem: Problem, inequalities: int, x: Vector, values: Vector | None = None
) -> tuple[Vector, Vector]:
    """``b_ub - A_ub @ x`` and ``b_eq - A_eq @ x``, where `values` may give the products."""
    slack = problem.row_upper - (times(problem.A, x) if values is None else values)
    return slack[:inequalities], slack[inequalities:]


def _progress(problem: Problem, inequalities: int, step: Iteration) -> "OptimizeResult":
    x = step.x
    slack, con = _slacks(problem, inequalities, x)
    return _optimize().OptimizeResult(
        x=x,
        fun=float((problem.c * x).sum()),
        slack=slack,
        con=con,
        success=False,
        status=0,
        message="",
        nit=step.iteration,
        phase=1,
        complete=False,
    )


def _answer(
    problem: Problem, inequalities: int, result: Result, values: Vector | None
) -> "OptimizeResult":
    record = _optimize().OptimizeResult
    code, words = _OUTCOMES[result.status]
    x = fun = slack = con = below = above = None
    rates: tuple[Vector | None, ...] = (None,) * 4
    if code not in (2, 3):  # infeasible and unbounded
        x, fun, y, z = result.x, result.objective, result.y, result.z
        slack, con = _slacks(problem, inequalities, x, values)
        below, above, pushed = x - problem.lower, problem.upper - x, np.maximum(z, 0.0)
        rates = pushed, z - pushed, y[inequalities:], y[:inequalities]
    return record(
        x=x,
        fun=fun,
        slack=slack,
        con=con,
        success=code == 0,
        status=code,
        message=f"{words} (regipm: {result.message})",
        nit=result.iterations,
        lower=record(residual=below, marginals=rates[0]),
        upper=record(residual=above, marginals=rates[1]),
        eqlin=record(residual=con, marginals=rates[2]),
        ineqlin=record(residual=slack, marginals=rates[3]),
        crossover_nit=0,
        mip_node_count=0,
        mip_dual_bound=0.0,
        mip_gap=0.0,
        result=result,
    )
