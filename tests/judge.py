"""The verdict on a generated case: by its certificate, its planted answer, and SciPy's HiGHS."""

import kkt
import numpy as np
from scipy import optimize

import regipm

STATUS_OF_CODE = {0: "optimal", 2: "infeasible", 3: "unbounded"}
MARGINAL_TOL = 1e-4  # tol, times the size of the objective and the condition of a planted basis


def check_case(case, *, maximize=False, offset=0.0, storage=np.asarray, **options):
    """Solve `case`, and assert that nothing in the answer is wrong."""
    problem = case.problem(maximize=maximize, offset=offset, storage=storage)
    result = regipm.solve(problem, **options)
    status, objective = case.status, case.objective
    if status is None:
        peer = _highs(case)
        status, objective = STATUS_OF_CODE.get(peer.status, result.status), peer.fun
    assert result.status == status, f"{result.status} ({result.message}), but it is {status}"
    kkt.check(problem, result)
    if objective is not None and status == "optimal":
        check_objective(result.objective, (-1 if maximize else 1) * objective + offset, case.unit)
    if case.unique:
        _check_marginals(case, options)


def check_objective(found, expected, unit=1.0):
    allowed = kkt.OBJECTIVE_TOL * max(abs(expected), unit)
    assert abs(found - expected) <= allowed, f"objective {found:.10g}, but it is {expected:.10g}"


def _highs(case):
    # HiGHS's presolve calls some unbounded problems infeasible.
    return optimize.linprog(**case.linprog_arguments(), options={"presolve": False})


def _check_marginals(case, options):
    ours, theirs = regipm.linprog(**case.linprog_arguments(), options=options), _highs(case)
    assert ours.status == theirs.status == 0
    close = {"rtol": MARGINAL_TOL, "atol": MARGINAL_TOL}
    np.testing.assert_allclose(ours.x, theirs.x, **close, err_msg="x")
    for side in ("ineqlin", "eqlin", "lower", "upper"):
        np.testing.assert_allclose(
            ours[side].marginals, theirs[side].marginals, **close, err_msg=side
        )
