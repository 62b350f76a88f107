import kkt
import numpy as np
import pytest
from ipm.theory import standard_lp

import regipm


@pytest.mark.parametrize("rank", [1, 8, 15])
@pytest.mark.parametrize("precision", ["mixed", "double"])
@pytest.mark.parametrize(
    "options",
    [{"preset": "paper"}, {"linear_solver": "dense"}, {"method": "path-following"}],
    ids=["paper", "predictor-corrector", "path-following"],
)
def test_dependent_repeated_and_zero_rows_solve_without_presolve(options, precision, rank):
    case = standard_lp(0, rank)
    b = np.r_[case.row_lower[:3], 0, 0]
    case = case.with_rows(np.vstack([case.A[:3], np.zeros((2, len(case.c)))]), b, b)
    result = regipm.solve(case.problem(), presolve=False, precision=precision, **options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(case.objective, rel=kkt.OBJECTIVE_TOL)
    if "preset" not in options:  # The paper's rule measures norms, not single rows.
        kkt.check(case.problem(), result)
