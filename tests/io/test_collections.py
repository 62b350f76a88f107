"""Files that other people wrote, against their known optima and against HiGHS's reader."""

import csv
import lzma

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import milp

import regipm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def outcome(path):
    """The optimum of a file's relaxation according to SciPy, or why there is none."""
    try:
        p = regipm.read(path, relax=True)
    except ValueError:
        return "refused"
    if not p.c.size:
        return p.offset
    sign = -1 if p.maximize else 1
    model = {"bounds": (p.lower, p.upper), "constraints": (p.A, p.row_lower, p.row_upper)}
    result = milp(sign * p.c, **model)
    if result.success:
        return sign * result.fun + p.offset
    return "unbounded" if milp(0 * p.c, **model).success else "infeasible"


@pytest.mark.parametrize("folder", ["formats", "lp"])
def test_files_give_the_expected_outcomes(data, folder):
    with open(data / folder / "expected.csv") as file:
        expected = {
            name: value if value.isalpha() else pytest.approx(float(value), rel=1e-8, abs=1e-9)
            for name, value in list(csv.reader(file))[1:]
        }
    assert expected
    assert {name: outcome(data / folder / name) for name in expected} == expected


def test_netlib_equals_the_reading_of_highs(data, tmp_path):
    highspy = pytest.importorskip("highspy")
    paths, plain = sorted((data / "netlib").glob("*.xz")), tmp_path / "plain.mps"
    assert paths
    for path in paths:
        plain.write_bytes(lzma.decompress(path.read_bytes()))
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(plain))
        lp, p = highs.getLp(), regipm.read(plain)
        A = sparse.csc_array(
            (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), p.shape
        )
        assert p.shape == (lp.num_row_, lp.num_col_), path.name
        assert (A != p.A).nnz == 0, path.name
        ours = p.c, p.lower, p.upper, p.row_lower, p.row_upper, p.offset
        theirs = (
            lp.col_cost_,
            lp.col_lower_,
            lp.col_upper_,
            lp.row_lower_,
            lp.row_upper_,
            lp.offset_,
        )
        assert all(map(np.array_equal, ours, theirs)), path.name
