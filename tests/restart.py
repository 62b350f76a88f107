"""HiGHS's simplex method, started from a basis of ours."""

import highspy
from scipy import sparse


def pivots_from(problem, basis):
    """The iterations that HiGHS needs from `basis`, and the optimum that it reaches."""
    A, lp = sparse.csc_array(problem.A), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = problem.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.c, problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_, lp.offset_ = problem.row_lower, problem.row_upper, problem.offset
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    if problem.maximize:
        lp.sense_ = highspy.ObjSense.kMaximize
    highs, start = highspy.Highs(), highspy.HighsBasis()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", "simplex")
    highs.passModel(lp)
    start.col_status, start.row_status = (
        [highspy.HighsBasisStatus(state) for state in states.tolist()] for states in basis
    )
    start.valid, start.alien = True, False
    assert highs.setBasis(start) == highspy.HighsStatus.kOk
    highs.run()
    info = highs.getInfo()
    return info.simplex_iteration_count, info.objective_function_value
