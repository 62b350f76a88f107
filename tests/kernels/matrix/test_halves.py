"""The 16-bit Gram kernel against exact integers. `test_lines.py` runs the portable one."""

import numpy as np
import pytest

from regipm._kernels.matrix.dense import DenseLines

LARGEST, LONGEST, PANEL = 32767, 46000, 512
# Ragged against any strip; the last is too wide for a sum on each thread, so they share one.
WIDTHS = [1, 5, 16, 37, 403]


def half_gram(B, team, order="F", root=None, scale=None):
    width, count = B.shape
    root = np.ones(count) if root is None else root
    scale = np.ones(width) if scale is None else scale
    out = np.full((width, width), np.nan, "f4", order="F")
    DenseLines([np.array(B, float, order=order)], team).gram(
        np.arange(count), root, scale, out, True
    )
    return np.tril(out)


def exact(integers):
    integers = integers.astype(np.int64)
    return np.tril(integers @ integers.T).astype("f4")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("count", [1, 2, 7, 130, PANEL - 1, PANEL])
def test_rows_with_a_unit_of_one_are_rounded_to_the_nearest_integers(order, count, team):
    rng = np.random.default_rng(count)
    for width in WIDTHS:
        integers = rng.integers(-1400, 1401, (width, count))
        B = integers + rng.uniform(-0.45, 0.45, integers.shape)
        peaks = np.arange(width), rng.integers(count, size=width)
        B[peaks] = integers[peaks] = rng.choice([-LARGEST, LARGEST], width)
        scale = 2.0 ** rng.integers(-20, 20, width)
        expected = (exact(integers) * np.outer(scale, scale)).astype("f4")
        assert np.array_equal(half_gram(B, team, order, scale=scale), expected)


@pytest.mark.parametrize("width", WIDTHS)
def test_parallel_rows_of_the_greatest_length_are_exact(width, team):
    """Their products are within 1.5% of the largest 32-bit integer."""
    rng = np.random.default_rng(width)
    integers = np.outer(rng.choice([-1, 1], width), rng.choice([-1, 1], 400) * (LONGEST // 20))
    assert np.array_equal(half_gram(integers, team), exact(integers))
    assert exact(integers)[0, 0] == LONGEST**2


@pytest.mark.parametrize("count", [2, 3, 100, 389, 500, PANEL])
def test_no_sum_overflows_when_every_entry_is_rounded_up(count, team):
    size = np.floor(LONGEST / np.sqrt(count) - 0.51) + 0.51
    row = np.r_[np.full(count - 1, size), np.sqrt(LONGEST**2 - (count - 1) * size**2)]
    B = np.outer([1, -1, 1, 1, -1], row)
    assert exact(np.rint(B)).max() < 2**31
    np.testing.assert_allclose(half_gram(B, team), exact(np.rint(B)), rtol=5e-7)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(3, 1), (29, 5000), (301, 1500), (1030, 600)])
def test_many_panels_give_the_gram_matrix_of_nearby_rows(order, shape, team):
    rng = np.random.default_rng(1)
    B, scale = rng.standard_normal(shape), 10 ** rng.uniform(-6, 6, shape[0])
    B[1] = 0
    root = 10 ** rng.uniform(-3, 3, shape[1])
    G = scale[:, None] * B * root
    lengths = np.linalg.norm(G, axis=1)
    found = half_gram(B, team, order, root, scale)
    moved = np.sqrt(PANEL) / 2 / LARGEST  # the most that rounding moves a row, beside its length
    assert (abs(found - np.tril(G @ G.T)) <= 2.1 * moved * np.outer(lengths, lengths)).all()
    assert np.array_equal(found, half_gram(B, team, order, root, scale))
