"""Rows, and columns, of a dense block that are multiples of one another.

The product of a line with a random vector is its fingerprint. Twins have the same ratio of two
fingerprints, so sorting brings them together; each candidate is then compared entry by entry.
"""

from typing import NamedTuple

import numpy as np

from regipm._kernels.matrix.pattern import count_differences
from regipm._kernels.matrix.prints import fingerprints, has_close_angles
from regipm._types import Array, Index, Mask, Vector
from regipm.matrix.matrix import Matrix

_SAME_ANGLE = 1e-11  # above the rounding in a fingerprint, below the spacing of unrelated ones
_SAMPLE = 64  # candidate pairs that vote on the lines that spoil twins
_QUORUM = 0.1  # the share of all lines that such a line must be spoiling to be set aside
_GLANCE = 8  # rows in which columns are compared first
_ROUNDING = 1e-13  # of a difference that should be zero, beside a row's mean entry
_PROBES = np.sin(np.arange(1.0, 1 + 2 * _SAMPLE) ** 2).reshape(
    2, -1, order="F"
)  # as good as random


class Twins(NamedTuple):
    """For the block's columns, then its rows: line k is theta[k] times line original[k]."""

    original: Index
    theta: Vector
    members: Mask
    """The lines that were compared. Those set aside play no part in the proportion."""


def find_twins(block: Matrix, scale: Vector, rows_too: bool = True) -> Twins:
    """The twins among the lines of `block` with a nonzero `scale`.

    In [X, -1; -X, -1] the rows are twins but for the last column. Such a column is set aside. It
    is found from fingerprints of the even and of the odd positions, one of which misses it.
    """
    n, size = block.n, len(scale)
    probes = np.random.default_rng(0).uniform(-1, 1, (2, size)) * scale
    members = scale != 0
    even = np.cumsum(members) % 2 == 0
    halves = [np.array([block.product(p * half) for p in probes]) for half in (even, ~even)]
    sides = [(block.A.T, slice(0, n), slice(n, size)), (block.A, slice(n, size), slice(0, n))]
    sides = sides[: 1 + rows_too]

    spoilers = [
        across.start + _spoilers(array, prints[:, side], members[side], members[across])
        for array, side, across in sides
        for prints in halves
    ]
    members[np.concatenate(spoilers)] = False
    if any(map(len, spoilers)):
        prints = np.array([block.product(probe * members) for probe in probes])
    else:
        prints = halves[0] + halves[1]

    original, theta = np.arange(size), np.ones(size)
    for array, side, across in sides:
        twin, first = _candidates(prints[:, side], members[side])
        ratio, differences, _ = _compare(array, twin, first, prints[:, side], members[across])
        twin, first = side.start + twin[differences == 0], side.start + first[differences == 0]
        original[twin], theta[twin] = first, ratio[differences == 0]
    return Twins(original, theta, members)


def may_have_twins(block: Matrix) -> bool:
    """Whether enough columns are proportional in a few rows for a search of them all to pay."""
    for rows in np.array_split(np.linspace(0, block.m - 1, _GLANCE).astype(np.intp), 2):
        prints = _PROBES[:, : len(rows)] @ block.A[rows]  # one of the two misses a spoiler
        twins = len(_candidates(prints, np.ones(block.n, bool))[0])
        if twins + np.count_nonzero(prints[1] == 0) > _QUORUM * block.n:
            return True
    return False


def twin_columns(block: Matrix) -> tuple[Twins, Index]:
    """The twins among the columns alone, and the rows in which they may differ."""
    original, theta, members = find_twins(block, 1 / block.means, rows_too=False)
    n = block.n
    return Twins(original[:n], theta[:n], members[:n]), np.flatnonzero(~members[n:])


def twin_rows(block: Matrix) -> Twins | None:
    """The twins among the rows of a matrix with many columns, by sweeps alone.

    A sample of the columns names the candidates, and one sweep tests them all.
    """
    sample = block.take(np.arange(block.m), np.arange(0, block.n, 1 + block.n // _SAMPLE))
    prints = fingerprints(np.asfortranarray(sample), _PROBES)
    if not has_close_angles(prints, _SAME_ANGLE):
        return None
    rng = np.random.default_rng(0)
    if prints.all() and (twins := _tested(block, prints, rng)):
        return twins
    return _tested(block, np.array([block.times(rng.random(block.n) - 0.5) for _ in range(2)]), rng)


def _tested(block: Matrix, prints: Array, rng: np.random.Generator) -> Twins | None:
    """The rows whose fingerprints match, if a random sum of their differences is zero."""
    m = block.m
    twin, first = _candidates(prints, np.ones(m, bool))
    theta, y = exact_ratio(prints[1, twin], prints[1, first]), np.zeros(m)
    y[twin] = rng.uniform(1, 2, len(twin)) * block.n / block.row_sums[twin]
    np.subtract.at(y, first, y[twin] * theta)
    if not len(twin) or np.abs(block.priced(y)).max() > _ROUNDING * len(twin):
        return None
    twins = Twins(np.arange(m), np.ones(m), np.ones(m, bool))
    twins.original[twin], twins.theta[twin] = first, theta
    return twins


def exact_ratio(a: Vector, b: Vector) -> Vector:
    """The ratios of twins' fingerprints, without their rounding where they are short fractions."""
    ratio = a / b
    short = ratio.astype(np.float32)
    return np.where(np.abs(ratio - short) <= _SAME_ANGLE * np.abs(ratio), short, ratio)


def _candidates(prints: Array, members: Mask) -> tuple[Index, Index]:
    """The lines whose fingerprints match those of an earlier line, and the first such lines."""
    lines = np.flatnonzero(members & (prints[1] != 0))
    angles = np.arctan(prints[0, lines] / prints[1, lines])
    order = np.argsort(angles)
    lines, opens = lines[order], np.diff(angles[order], prepend=-np.inf) > _SAME_ANGLE
    if opens.all():
        return lines[:0], lines[:0]
    first = np.arange(len(members))
    first[lines] = np.minimum.reduceat(lines, np.flatnonzero(opens))[np.cumsum(opens) - 1]
    twin = np.flatnonzero(first != np.arange(len(members)))
    return twin, first[twin]


def _compare(
    array: Array, twin: Index, first: Index, prints: Array, across: Mask
) -> tuple[Vector, Index, Index]:
    """For each pair of rows: their ratio, in how many columns it fails, and the last of those."""
    columns = np.flatnonzero(across)
    theta = prints[1, twin] / prints[1, first]
    # The fingerprints' ratio has their rounding errors. One of entries has none, unless it is
    # from a zero or from a column in which the rows differ, so try a few columns.
    pending = np.arange(len(twin))
    for column in columns[:: max(1, len(columns) // _SAMPLE)]:
        if not len(pending):
            break
        ratio = array[twin[pending], column].astype(np.float64) / array[first[pending], column]
        agrees = np.abs(ratio - theta[pending]) <= 1e-9 * np.abs(theta[pending])
        theta[pending[agrees]] = ratio[agrees]
        pending = pending[~agrees]
    return theta, *count_differences(array, twin, first, theta, columns)


def _spoilers(array: Array, prints: Array, members: Mask, across: Mask) -> Index:
    """The columns that alone keep many pairs of rows from being twins."""
    twin, first = _candidates(prints, members)
    quorum = _QUORUM * np.count_nonzero(members)
    if len(twin) <= quorum:
        return twin[:0]
    step = max(1, len(twin) // _SAMPLE)
    twin, first = twin[::step].copy(), first[::step].copy()
    _, differences, where = _compare(array, twin, first, prints, across)
    columns, votes = np.unique(where[differences == 1], return_counts=True)
    return columns[votes * step > quorum]
