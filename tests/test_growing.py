"""`Solver.add_rows` and `add_columns`."""

import pickle

import kkt
import numpy as np
import pytest
from generators import integers, planted
from scipy import sparse

from regipm import Problem, Solver, solve

STORES = [np.asarray, np.asfortranarray, sparse.csr_array, sparse.csc_matrix]


@pytest.mark.parametrize("first", STORES)
@pytest.mark.parametrize("later", STORES)
@pytest.mark.parametrize("maximize", [False, True])
def test_a_problem_built_in_parts_is_the_whole(first, later, maximize):
    rng = np.random.default_rng(0)
    case = planted(rng, integers(rng, 12, 15), columns=("box",))
    p, m, n = case.problem(maximize=maximize, offset=1.0), 9, 11
    part = p.c[:n], first(p.A[:m, :n]), p.row_lower[:m], p.row_upper[:m], p.lower[:n], p.upper[:n]
    solver = Solver(Problem(*part, maximize=maximize, offset=1.0))
    solver.solve()
    solver.add_columns(p.c[n:], later(p.A[:m, n:]), p.lower[n:], p.upper[n:])
    kkt.check(solver.problem, solver.solve())
    solver.add_rows(later(p.A[m:]), p.row_lower[m:], p.row_upper[m:])
    result = pickle.loads(pickle.dumps(solver)).solve()
    kkt.check(p, result)
    assert result.objective == pytest.approx(1 + (-1) ** maximize * case.objective)


def test_a_grown_problem_starts_warm():
    warm, cold = np.zeros(2), np.zeros(2)
    for seed in range(5):
        rng = np.random.default_rng(seed)
        A, c = rng.standard_normal((103, 510)), rng.random(510)
        b = A[:, :500] @ rng.random(500)
        solver = Solver(Problem.standard(c[:500], A[:100, :500], b[:100]))
        solver.solve()
        for k in range(2):
            if k:
                solver.add_rows(A[100:], None, b[100:])
            else:
                solver.add_columns(c[500:], A[:100, 500:])
            warm[k] += solver.solve().iterations
            cold[k] += solve(solver.problem).iterations
    assert (warm <= 0.7 * cold).all()


def test_a_vector_is_one_line_and_is_copied_and_gets_a_name():
    start = Problem([1, 2], np.empty((0, 2)), None, None, row_names=[], col_names=["x", "C2"])
    solver, row = Solver(start), np.ones(2)
    solver.add_rows(row, 3, None)
    row[:] = 0
    solver.add_columns(0.5, [1], upper=1)
    assert solver.solve().x.tolist() == [2, 0, 1]
    assert (solver.problem.row_names, solver.problem.col_names[2]) == (("R0",), "C2_1")
    assert start.shape == (0, 2)


def test_a_dask_matrix_grows():
    da = pytest.importorskip("dask.array")
    solver = Solver(Problem.standard([1, 2, 3], da.ones((1, 3)), [4]))
    solver.add_rows([[1, 0, 0]], None, 1)
    solver.add_columns([1.5], [[1], [0]], upper=1)
    assert solver.solve().x == pytest.approx([1, 2, 0, 1])


@pytest.mark.parametrize(
    ("grow", "message"),
    [
        (lambda s: s.add_rows([[1, 2, 3]], 0, 1), "A must have 2 columns"),
        (lambda s: s.add_rows([[1, np.nan]], 0, 1), r"A\[0, 1\] is nan"),
        (lambda s: s.add_rows([[1, 2]], [0, 0], 1), "row_lower must be"),
        (lambda s: s.add_columns([1], [[1], [2]]), "A must have 1 rows"),
        (lambda s: s.add_columns([1, 2], [[1]]), r"c must have shape \(1,\)"),
    ],
)
def test_bad_input_changes_nothing(grow, message):
    solver = Solver(problem := Problem.standard([1, 2], [[1, 1]], [1]))
    with pytest.raises(ValueError, match=message):
        grow(solver)
    assert solver.problem is problem
