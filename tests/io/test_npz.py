import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy import inf
from scipy import sparse

import regipm
from regipm.io import _limits

# Written once by version 1 of the format. Never write them again: they stand for users' files.
DENSE, SPARSE = (Path(__file__).with_name(f"version1_{kind}.npz") for kind in ("dense", "sparse"))
MATRIX = np.array([[1, 0, 0.1], [0, -2.5, 4]])


def altered(source, folder, save=np.savez, **changes):
    with np.load(source) as archive:
        members = {**archive, **changes}
    save(folder / "altered.npz", **{k: v for k, v in members.items() if v is not None})
    return folder / "altered.npz"


@pytest.mark.parametrize("path", [DENSE, SPARSE])
def test_version_1_opens_whole(path):
    p = regipm.read(path)
    assert p.c.tolist() == [1, -2, 1 / 3]
    assert (p.row_lower.tolist(), p.row_upper.tolist()) == ([-inf, 1], [4, 2])
    assert (p.lower.tolist(), p.upper.tolist()) == ([0, -inf, -1], [inf, 5, 1])
    assert (p.offset, p.maximize) == (0.1, True)
    assert (p.row_names, p.col_names) == (("cap", "débit max"), ("x", "y", "z"))
    if path == DENSE:
        np.testing.assert_array_equal(p.A, MATRIX.astype(np.float32), strict=True)
        assert p.A.flags.f_contiguous
    else:
        np.testing.assert_array_equal(p.A.toarray(), MATRIX, strict=True)
        assert p.A.format == "csc"


@pytest.mark.parametrize(
    "A",
    [MATRIX, MATRIX.T, MATRIX[:, :2], MATRIX[:0], MATRIX.astype("f4"), sparse.csr_array(MATRIX)],
)
def test_the_matrix_keeps_its_storage(A, tmp_path):
    regipm.write(regipm.Problem(np.ones(A.shape[1]), A, 0, 1), tmp_path / "p.npz")
    p = regipm.read(tmp_path / "p.npz")
    assert (type(p.A), p.A.dtype, p.A.shape) == (type(A), A.dtype, A.shape)
    assert (A != p.A).sum() == 0
    assert p.row_names is p.col_names is None


@pytest.mark.parametrize(
    ("source", "changes", "message"),
    [
        (DENSE, {"regipm_version": 2, "c": None}, "version 2.*upgrade regipm"),
        (DENSE, {"regipm_version": None}, "not from regipm.write"),
        (DENSE, {"upper": None}, "'upper' is missing"),
        (DENSE, {"integrality": [1, 0, 0]}, "'integrality' is no part"),
        (DENSE, {"c": np.array([1, 2, None])}, "'c' cannot have type object"),
        (DENSE, {"c": [1, np.nan, 3]}, r"c\[1\] is nan"),
        (DENSE, {"A": np.empty((10**12, 0))}, "A has shape"),
        (DENSE, {"row_names": np.array([65, 2**31], "u4").view("U1")}, "not valid text"),
        (SPARSE, {"A_format": "coo"}, "A_format must be"),
        (SPARSE, {"A_indices": [0, 1, 0, 7]}, "damaged sparse matrix"),
        (SPARSE, {"A_indptr": [0, 1, 2, 3]}, "A_indptr must rise"),
    ],
)
def test_refusals(source, changes, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        regipm.read(altered(source, tmp_path, **changes))


def test_a_false_shape_is_refused_before_it_is_allocated(tmp_path):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**14,)}
    np.lib.format.write_array_header_1_0(header, claim)
    path = altered(DENSE, tmp_path, c=None)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("c.npy", header.getvalue())
    with pytest.raises(ValueError, match="size of its shape"):
        regipm.read(path)


def test_the_size_limit_binds_only_compressed_archives(tmp_path, monkeypatch):
    path = altered(DENSE, tmp_path, np.savez_compressed)
    assert regipm.read(path).shape == (2, 3)
    monkeypatch.setattr(_limits, "MAX_SIZE", 100)
    assert regipm.read(DENSE).shape == (2, 3)
    with pytest.raises(ValueError, match="exceeds the limit"):
        regipm.read(path)
