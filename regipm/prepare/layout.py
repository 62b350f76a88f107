"""Finds the dense core of a matrix: the block that is left without the slack columns around it."""

from typing import NamedTuple

import numpy as np

from regipm._kernels.prepare.census import census, tally
from regipm._types import Index, Mask, Vector
from regipm.matrix.matrix import NO_NONZEROS, Entries, Matrix, Nonzeros
from regipm.matrix.twins import Twins, exact_ratio, twin_rows
from regipm.prepare.core import Blocks

_DENSITY = 0.15  # a block that is sparser is no dense core,
_SHORT, _SLENDER = 256, 50  # unless one side is this short, and the other this many times longer
_THIN = 3  # the most entries in a line of a fringe, as in the rows that model |x| <= t
_FEW = 8  # thin lines may always stay on the short side,
_FRINGE = 0.1  # and so may this share of it
_SAME = 1e-11  # twins' fingerprints agree to this share


class Pairs(NamedTuple):
    """Columns with two entries, in rows that are twins without them: second = theta * first."""

    first: Nonzeros
    second: Nonzeros
    theta: Vector


class Layout(NamedTuple):
    """The block has these `rows` and `columns`. Its lines are the rows if it is `tall`."""

    tall: bool
    rows: Index
    columns: Index
    singletons: Nonzeros
    """The columns with one entry, by rows."""
    pairs: Pairs | None
    """Of these, the block has the first rows only."""
    twins: Twins | None
    """Among the lines across the short side."""


def find_layout(matrix: Matrix, live: Mask, small: bool, block: Blocks) -> Layout | None:
    """The dense core of the `live` lines, if they have one. Any `small` matrix counts as dense."""
    n, counts, pairs = matrix.n, matrix.counts, None
    i, j, singles, doubles = census(counts, live, n)
    if len(i) + len(j) + singles < len(live):
        counts = matrix.product(live.astype(float), Entries.NONZERO)
        i, j, singles, doubles = census(counts, live, n)
    height, singletons = len(i), NO_NONZEROS
    if singles:
        singletons = _by_rows(matrix, live[n:], live[:n] & (counts[:n] == 1))
    if doubles > _FEW + _FRINGE * len(j):
        rows, double = live[n:].copy(), live[:n] & (counts[:n] == 2)
        rest = live[:n] & ~double & (counts[:n] != 1)
        if _is_dense(counts[:n].sum(where=rest), height, len(j) - doubles) and (
            pairs := _pairs(matrix, rows, double, rest, singletons.row)
        ):
            rows[pairs.second.row] = double[pairs.first.column] = False
            i, j = np.flatnonzero(rows), np.flatnonzero(rest | double)
    tall = len(i) > len(j)
    if not (len(i) and len(j)) or (pairs and not tall):
        return None
    if small:  # no twin would repay the search
        return Layout(tall, i, j, singletons, pairs, None)
    entries, thin = tally(counts, j, _THIN)
    thin = thin if tall else tally(counts[n:], i, _THIN)[1]
    if thin > _FEW + _FRINGE * min(len(i), len(j)) or not _is_dense(entries, height, len(j)):
        return None
    core = block(True, j, i, False) if tall else block(False, i, j, False)
    return Layout(tall, i, j, singletons, pairs, twin_rows(core))


def plain_layout(matrix: Matrix) -> Layout | None:
    """All the rows, and all the columns, of which the singletons are set apart if they are many."""
    single = matrix.counts[: matrix.n] == 1
    if not _FEW < np.count_nonzero(single) < matrix.n:
        return None
    singletons = _by_rows(matrix, np.ones(matrix.m, bool), single)
    return Layout(False, np.arange(matrix.m), np.flatnonzero(~single), singletons, None, None)


def _is_dense(entries: float, rows: int, columns: int) -> bool:
    short, long = sorted((rows, columns))
    slender = 0 < short <= _SHORT and long >= _SLENDER * short and entries > _THIN * long
    return slender or entries > _DENSITY * short * long


def _by_rows(matrix: Matrix, rows: Mask, columns: Mask) -> Nonzeros:
    found = matrix.nonzeros(rows, columns)
    if not matrix.tall or matrix.is_dense or matrix.A is None:
        return found.at(np.argsort(found.row, kind="stable"))
    return found


def _pairs(matrix: Matrix, rows: Mask, double: Mask, rest: Mask, taken: Index) -> Pairs | None:
    """The `double` columns whose rows are twins in the `rest`, and have no other thin column."""
    found = matrix.nonzeros(rows, double)
    alone = np.bincount(found.row, minlength=matrix.m) == 1
    alone[taken] = False
    order = np.argsort(found.column, kind="stable")
    first, second = found.at(order[::2]), found.at(order[1::2])
    probes = np.zeros((2, matrix.n))
    sizes = matrix.sums[: matrix.n][rest] + np.finfo(float).tiny
    probes[:, rest] = np.random.default_rng(0).uniform(-1, 1, (2, len(sizes))) / sizes
    one, two = (matrix.times(probe) for probe in probes)
    a, b = (np.array([one[rows], two[rows]]) for rows in (first.row, second.row))
    theta = exact_ratio((a * b).sum(axis=0), (a * a).sum(axis=0))
    twins = np.abs(b - theta * a).sum(axis=0) <= _SAME * np.abs(b).sum(axis=0)
    twins &= alone[first.row] & alone[second.row] & (theta != 0)
    if twins.all():
        return Pairs(first, second, theta)
    return Pairs(first.at(twins), second.at(twins), theta[twins]) if twins.any() else None
