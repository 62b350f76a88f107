"""The supernodal L D L' against a dense solve, on patterns with narrow and wide supernodes."""

import numpy as np
import pytest
import qdldl
from scipy import sparse

from regipm.linalg.sparse.supernodal import SupernodalLDL


def quasidefinite(A, rng):
    m, n = A.shape
    D, E = (sparse.diags_array(10 ** rng.uniform(-2, 2, size)) for size in (n, m))
    return sparse.csc_matrix(sparse.block_array([[-D, A.T], [None, E]]))


@pytest.mark.parametrize(
    ("m", "n", "density"), [(1, 1, 1), (9, 5, 0), (40, 70, 0.04), (150, 260, 0.05), (110, 130, 1)]
)
def test_each_update_solves_its_own_matrix(m, n, density):
    rng = np.random.default_rng(0)
    A = sparse.csr_array(rng.standard_normal((m, n)) * (rng.random((m, n)) < density))
    first = quasidefinite(A, rng)
    L, _, order = qdldl.Solver(first, upper=True).factors()
    ldl = SupernodalLDL(first, L, order.astype(np.intp))
    for upper in (first, quasidefinite(3 * A, rng)):
        ldl.update(upper, upper=True)
        K, rhs = (upper + sparse.triu(upper, 1).T).toarray(), rng.standard_normal(m + n)
        np.testing.assert_allclose(ldl.solve(rhs), np.linalg.solve(K, rhs), rtol=1e-7, atol=1e-9)
