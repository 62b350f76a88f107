"""Plans the folds and merges that strip the sparse fringe from a dense core.

The graph has a node for each column and row, and an edge for each entry outside the dense block.
A line of the block has one more edge, to an anchor that it shares with its twins. Its value is the
line's multiple of their common entries. Anchors are numbered after the real nodes and never go.
"""

from typing import NamedTuple

import numpy as np

from regipm._kernels.linalg.elimination import Batch, Folds, Merges
from regipm._types import Index, Mask, Vector

_MAX_ROUNDS = 8  # modelling layers nest a few levels deep; a long chain belongs to a sparse solver


class Edges(NamedTuple):
    """Entries of the matrix, by the stacked numbers of their column and row."""

    column: Index
    row: Index
    value: Vector


class Peeling(NamedTuple):
    batches: list[Batch]
    alive: Mask
    """The nodes that no batch removes."""
    left: Index
    """The edges between them."""


def peel(n: int, size: int, edges: Edges, anchored: Index, anchor: Index, theta: Vector) -> Peeling:
    """Remove what nodes can be. The first `n` of `size` are columns; `anchored` are the block's."""
    graph = _Graph(size, edges, anchored, anchor, theta)
    batches: list[Batch] = []
    for _ in range(_MAX_ROUNDS):
        before = len(batches)
        for step in (graph.fold, graph.merge):
            for sign, side in ((-1, range(n)), (1, range(n, size))):
                if batch := step(sign, side):
                    batches.append(batch)
        if len(batches) == before:
            break
    alive = graph.alive[:size]
    return Peeling(batches, alive, np.flatnonzero(alive[edges.column] & alive[edges.row]))


class _Graph:
    """Half-edges from `head` to `tail`, sorted by head. Those of removed nodes are deleted."""

    def __init__(
        self, size: int, edges: Edges, anchored: Index, anchor: Index, theta: Vector
    ) -> None:
        self.size, self.edges = size, len(edges.value)
        real = np.arange(self.edges)
        head = np.concatenate([edges.column, edges.row, anchored])
        order = np.argsort(head, kind="stable")
        self.head = head[order]
        self.tail = np.concatenate([edges.row, edges.column, size + anchor])[order]
        self.edge = np.concatenate([real, real, self.edges + np.arange(len(anchored))])[order]
        self.value = np.concatenate([edges.value, theta])
        self.constant = np.ones(len(self.value), bool)  # a merge makes an edge depend on d
        self.alive = np.ones(2 * size, bool)
        self._remove(anchored[:0])

    def fold(self, sign: int, side: range) -> Batch | None:
        """Remove the nodes of one side that have a single edge, unless it leads to an anchor."""
        at = self.first[side.start : side.stop][self.degree[side.start : side.stop] == 1]
        at = at[self.tail[at] < self.size]
        if not len(at):
            return None
        batch = Folds(sign, self.head[at], self.tail[at], self.edge[at], self.size, self.edges)
        self._remove(self.head[at])
        return batch

    def merge(self, sign: int, side: range) -> Batch | None:
        """Merge the nodes of one side that have the same one or two neighbours."""
        degree = self.degree[side.start : side.stop]
        few = (degree == 1) | (degree == 2)
        one = self.first[side.start : side.stop][few]
        two = one + degree[few] - 1
        # The proportion is taken from the edge to the busier neighbour.
        rank = [self.degree[self.tail[at]] * 2 * self.size + self.tail[at] for at in (one, two)]
        main, other = np.where(rank[0] >= rank[1], [one, two], [two, one])
        usable = self.constant[self.edge[main]]
        main, other = main[usable], other[usable]
        key = self.tail[main] * 2 * self.size + self.tail[other]
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        k = np.flatnonzero(first[group] != np.arange(len(key)))
        if not len(k):
            return None
        i = first[group[k]]
        third = np.where(other[k] == main[k], -1, self.tail[other[k]])
        self.constant[self.edge[other[i[third >= 0]]]] = False
        batch = Merges(
            sign,
            self.head[main[k]],
            self.head[main[i]],
            third,
            self.edge[other[k]],
            self.edge[other[i]],
            self.value[self.edge[main[k]]] / self.value[self.edge[main[i]]],
            self.size,
            self.edges,
        )
        self._remove(self.head[main[k]])
        return batch

    def _remove(self, nodes: Index) -> None:
        self.alive[nodes] = False
        kept = self.alive[self.head] & self.alive[self.tail]
        self.head, self.tail, self.edge = self.head[kept], self.tail[kept], self.edge[kept]
        self.degree = np.bincount(self.head, minlength=2 * self.size)
        self.first = np.cumsum(self.degree[: self.size]) - self.degree[: self.size]
        self.degree[self.size :] = self.size  # an anchor is busier than any real node
