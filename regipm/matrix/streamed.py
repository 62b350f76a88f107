"""Matrices that are not one array in memory, and so can only be swept."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np

from regipm._kernels.matrix.dense import DenseLines
from regipm._kernels.matrix.lines import ForeignLines, Lines
from regipm._kernels.team import Team
from regipm._types import Array, Index, Vector
from regipm.matrix.storage import is_mapped

Job = Callable[[Lines], Any]
"""What to compute from one block of lines."""


class Streamed(ABC):
    """A checked matrix whose lines are its rows if it is `tall`, and else its columns."""

    shape: tuple[int, int]
    tall: bool

    @abstractmethod
    def lines(self, team: Team) -> Lines: ...

    @property
    def T(self) -> "Streamed":
        raise TypeError("this matrix is held in blocks that cannot be transposed")

    def __matmul__(self, x: Vector) -> Vector:
        lines = self.lines(Team(1))
        x, t, q = np.array(x, np.float64), np.empty(lines.count), np.empty(lines.width)
        if self.tall:
            lines.product(x, np.zeros(lines.count), t, q)
            return t
        lines.product(np.zeros(lines.width), x, t, q)
        return q

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("this matrix is held in blocks, and is never gathered into one array")

    __iter__ = __array__


class Stack(Streamed):
    """One array above another. Only one in memory is ever copied, to match the other's order."""

    def __init__(self, top: Array, bottom: Array) -> None:
        self.shape = len(top) + len(bottom), top.shape[1]
        self.tall = self.shape[0] > self.shape[1]
        self._arrays = [top, bottom]
        if self.tall or len(bottom) == 1 or _order(top) == _order(bottom):
            return
        if is_mapped(top) and is_mapped(bottom):
            raise ValueError("two memory-mapped matrices must have the same order, C or Fortran")
        k = int(is_mapped(top))
        # A copy of a single row would have both orders, so it is cut from a taller one.
        rows = len(self._arrays[k])
        copy = np.empty((max(2, rows), self.shape[1]), order=_order(self._arrays[1 - k]))[:rows]
        copy[:] = self._arrays[k]
        self._arrays[k] = copy

    def lines(self, team: Team) -> Lines:
        if not self.tall:
            return DenseLines(self._arrays, team)
        parts = [DenseLines([array.T], team) for array in self._arrays]
        return BlockLines(
            lambda jobs: [job(part) for job, part in zip(jobs, parts, strict=True)],
            self.shape[1],
            [part.count for part in parts],
            sum(part.sweep_bytes for part in parts),
            team,
        )


def _order(array: Array) -> Any:
    return "C" if array.strides[1] == array.itemsize else "F"


class BlockLines(ForeignLines):
    """Consecutive blocks of `counts` lines. `run` does one job on each, wherever they are.

    Sums are taken in the order of the blocks, so the bits do not depend on which ends first.
    """

    def __init__(
        self,
        run: Callable[[list[Job]], list[Any]],
        width: int,
        counts: Sequence[int],
        nbytes: float,
        team: Team,
    ) -> None:
        super().__init__(width, sum(counts), nbytes, team)
        self._run, self._edges = run, np.cumsum([0, *counts])

    def swept(
        self, entries: int, p: Vector | None, u: Vector | None, w: Vector | None
    ) -> tuple[Vector | None, Vector]:
        given = u if w is None else w
        assert given is not None
        parts = np.split(given, self._edges[1:-1])
        if w is None:
            jobs: list[Job] = [
                partial(_product, entries, p, part if part.any() else None) for part in parts
            ]
        else:
            jobs = [partial(_normal_product, p, part) for part in parts]
        t, q = zip(*self._run(jobs), strict=True)
        return None if p is None else np.concatenate(t), np.sum(q, axis=0)

    def gram(self, index: Index, root: Vector, scale: Vector, out: Array) -> None:
        cuts, every = np.searchsorted(index, self._edges), len(index) == self.count
        jobs: list[Job] = [
            partial(_gram, None if every else index[a:b] - edge, root[a:b], scale, out.dtype)
            for edge, (a, b) in zip(self._edges, pairwise(cuts), strict=False)
        ]
        out.T[np.tri(self.width, dtype=bool).T] = sum(self._run(jobs))


def _product(
    entries: int, p: Vector | None, u: Vector | None, lines: Lines
) -> tuple[Vector | None, Vector]:
    """None stands for zeros, which need not travel."""
    t, q = np.empty(lines.count), np.empty(lines.width)
    u = np.zeros(lines.count) if u is None else u
    lines.product(np.zeros(lines.width) if p is None else p, u, t, q, entries)
    return None if p is None else t, q


def _normal_product(p: Any, w: Vector, lines: Lines) -> tuple[Vector, Vector]:
    t, q = np.empty(lines.count), np.empty(lines.width)
    lines.normal_product(p, w, t, q)
    return t, q


def _gram(index: Index | None, root: Vector, scale: Vector, dtype: Any, lines: Lines) -> Any:
    """The lower triangle, packed by columns. No `index` means every line."""
    if not len(root):
        return 0
    out = np.zeros((lines.width,) * 2, dtype, order="F")
    lines.gram(np.arange(lines.count) if index is None else index, root, scale, out)
    return out.T[np.tri(lines.width, dtype=bool).T]
