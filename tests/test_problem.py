import re
import tracemalloc

import numpy as np
import pytest
from generators import integers, planted
from scipy import sparse

import regipm
from regipm import Problem

NAN, INF = np.nan, np.inf
GOOD = {"c": [1, 2, 3], "A": np.ones((2, 3)), "row_lower": [0, 0], "row_upper": [1, 1]}
TWO_BAD = np.array([[1, 1, NAN], [INF, 1, 1]])


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("c", [1, NAN, INF], "c[1] is nan"),
        ("c", [1, 2, 3j], "c[2] is complex"),
        ("c", [1, 2], "c must have shape (3,)"),
        ("c", ["a", "b", "c"], "c must hold real numbers"),
        ("c", np.ma.masked_equal([1, 2, 3], 2), "c[1] is masked"),
        ("A", TWO_BAD, "A[0, 2] is nan"),
        ("A", np.asfortranarray(TWO_BAD, "f4"), "A[0, 2] is nan"),
        ("A", sparse.csr_array(TWO_BAD), "A[0, 2] is nan"),
        ("A", sparse.csc_array(TWO_BAD), "A[0, 2] is nan"),
        ("A", [[1, 1, 1], [1, 1j, 1]], "A[1, 1] is complex"),
        ("A", sparse.coo_array([[1, 1, 1], [1, 1j, 1]]), "A[1, 1] is 1j"),
        ("A", [1, 2, 3], "A must be two-dimensional"),
        ("A", [[1, 2, 3], [1]], "A is not an array"),
        ("row_lower", [0, NAN], "row_lower[1] is nan"),
        ("row_lower", [0, 1e20], "row_lower[1] is 1e+20"),
        ("row_upper", [1, 1, 1], "row_upper must be a scalar or have shape (2,)"),
        ("lower", [0, INF, INF], "lower[1] is inf"),
        ("upper", [1, 1, -INF], "upper[2] is -inf"),
        ("offset", NAN, "offset must be a finite number"),
        ("maximize", "yes", "maximize must be True or False"),
        ("row_names", ["a"], "row_names must have 2 entries"),
        ("col_names", ["a", 2, 3], "col_names[1] is 2"),
        ("col_names", "abc", "col_names must be a sequence"),
    ],
)
def test_bad_input_names_the_argument_and_the_first_bad_index(name, value, message):
    with pytest.raises(ValueError, match="^" + re.escape(message)):
        Problem(**GOOD | {name: value})


def test_the_standard_form_names_b():
    with pytest.raises(ValueError, match=r"^b\[1\] is inf"):
        Problem.standard(GOOD["c"], GOOD["A"], [1, INF])


def test_the_last_entry_of_a_large_matrix_is_checked():
    A = np.zeros((600, 1000))
    A[-1, -1] = INF
    with pytest.raises(ValueError, match=r"^A\[599, 999\] is inf"):
        Problem(np.ones(1000), A, 0, 1)


def test_absent_bounds():
    problem = Problem(GOOD["c"], GOOD["A"], None, [1e20, 9e19], lower=-1e30, upper=None)
    assert problem.row_lower.tolist() == [-INF] * 2 and problem.row_upper.tolist() == [INF, 9e19]
    assert problem.lower.tolist() == [-INF] * 3 and problem.upper.tolist() == [INF] * 3
    assert Problem(GOOD["c"], GOOD["A"], 0, [None, 6]).row_upper.tolist() == [INF, 6]
    assert Problem(GOOD["c"], GOOD["A"], 0, np.array(6, object)).row_upper.tolist() == [6, 6]


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("order", "CF")
def test_a_float_matrix_is_shared_and_vectors_are_copied(order, dtype):
    frame, c = np.ones((4, 5), dtype, order), np.ones(3)
    problem = Problem(c, frame[1:3, 1:4], 0, 1)
    assert np.shares_memory(problem.A, frame) and not np.shares_memory(problem.c, c)
    assert not (problem.A.flags.writeable or problem.c.flags.writeable)


def test_a_matrix_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(MemoryError, match=r"^A, as a dense 8388608 x 8388608 .* 524,288.0 GiB"):
        Problem([1], np.broadcast_to(1.0, (2**23, 2**23)), 0, 1)


def test_a_sparse_model_is_refused_before_it_is_made_dense(monkeypatch):
    monkeypatch.setattr("regipm._host.memory.memory_limit", lambda: 2**26)
    problem = Problem.standard(np.ones(2**13), sparse.eye_array(2**13), np.ones(2**13))
    tracemalloc.start()
    try:
        with pytest.raises(MemoryError, match=r"8192 x 8192 .* 0\.5 GiB"):
            regipm.solve(problem, preset="paper")
        assert tracemalloc.get_traced_memory()[1] < 2**26
    finally:
        tracemalloc.stop()


def unsorted_with_duplicates(A):
    """CSR that holds each entry as two halves, from right to left."""
    m, n = A.shape
    columns = np.tile(np.arange(n)[::-1], 2 * m)
    return sparse.csr_array((np.tile(A[:, ::-1] / 2, 2).ravel(), columns, 2 * n * np.arange(m + 1)))


@pytest.mark.parametrize("options", [{}, {"preset": "paper"}, {"linear_solver": "sparse"}], ids=str)
@pytest.mark.parametrize(
    "store", [np.array, np.asfortranarray, sparse.csc_array, unsorted_with_duplicates]
)
def test_the_callers_arrays_are_unchanged(store, options):
    """The form [X, -1; -X, -1] makes the solver rewrite a column of its core in each iteration."""
    rng, ones = np.random.default_rng(0), np.ones((70, 1))
    X = integers(rng, 70, 8)
    case = planted(rng, np.block([[X, -ones], [-X, -ones]]), rows=("upper",), columns=("box",))
    A = store(case.A)
    vectors = [case.row_lower, case.row_upper, case.lower, case.upper]
    arrays = [case.c, *vectors, *([A.data, A.indices, A.indptr] if sparse.issparse(A) else [A])]
    before = [array.copy() for array in arrays]
    result = regipm.solve(Problem(case.c, A, *vectors), **options)
    assert result.objective == pytest.approx(case.objective, rel=1e-6)
    assert all(map(np.array_equal, arrays, before))
    assert all(array.flags.writeable for array in arrays)
