"""Graphs, orders and counts against elimination on a dense Boolean matrix."""

import numpy as np
import pytest
from scipy import sparse

from regipm._kernels.sparse.degree import minimum_degree
from regipm._kernels.sparse.graphs import remaining
from regipm._kernels.sparse.tree import column_counts, postorder


def no_poll():
    pass


def random_graph(seed):
    """Of cliques, so that it has nodes that are alike, with some nodes alone and perhaps a hub."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 150)
    members = rng.random((n, rng.integers(1, 2 * n + 1))) < rng.choice([1, 2, 4]) / n
    G = members @ members.T
    G[0] = G[:, 0] = G[0] | (seed % 3 == 0)
    return G & ~np.eye(n, dtype=bool)


def compressed(G):
    G = sparse.csr_array(G)
    return G.indptr.astype(np.intp), G.indices.astype(np.intc)


def filled(G, order):
    """The strictly lower pattern of the Cholesky factor."""
    G = G[np.ix_(order, order)]
    for j in range(len(G)):
        G[j + 1 :, j + 1 :] |= np.outer(G[j + 1 :, j], G[j + 1 :, j])
    return np.tril(G, -1)


def exact_minimum_degree(G):
    G, left, order = G.copy(), np.ones(len(G), bool), []
    while left.any():
        order.append(j := np.argmin(np.where(left, G.sum(axis=1), len(G))))
        G |= np.outer(G[j], G[j])
        np.fill_diagonal(G, False)
        G[j] = G[:, j] = left[j] = False
    return order


@pytest.mark.parametrize("seed", range(40))
def test_the_tree_and_the_counts(seed):
    G = random_graph(seed)
    order = np.random.default_rng(seed).permutation(len(G)).astype(np.intc)
    L, (parent, counts) = filled(G, order), column_counts(*compressed(G), order)
    assert np.array_equal(counts, L.sum(axis=0) + 1)
    assert np.array_equal(parent, np.where(L.any(axis=0), L.argmax(axis=0), -1))
    post = postorder(parent, order)
    assert sorted(post) == list(range(len(G)))
    assert np.array_equal(filled(G, order[post]).sum(axis=0), L.sum(axis=0)[post])
    has_child = np.isin(post[1:], parent)
    assert np.array_equal(parent[post[:-1]] == post[1:], has_child)


@pytest.mark.parametrize("seed", range(40))
def test_the_fill_is_near_that_of_exact_minimum_degree(seed):
    G = random_graph(seed)
    order = minimum_degree(*compressed(G), no_poll)
    assert sorted(order) == list(range(len(G)))
    assert filled(G, order).sum() <= 1.1 * filled(G, exact_minimum_degree(G)).sum()


@pytest.mark.parametrize("seed", range(10))
def test_the_graph_without_its_leaves(seed):
    rng = np.random.default_rng(seed)
    A = rng.random((30, 50)) < rng.choice([0.03, 0.1, 0.6])
    G = np.block([[np.zeros((50, 50), bool), A.T], [A, np.zeros((30, 30), bool)]])
    is_leaf = np.r_[rng.random(50) < 0.8, np.zeros(30, bool)]
    rest, place = np.flatnonzero(~is_leaf), np.where(is_leaf, -1, np.cumsum(~is_leaf) - 1)
    starts, neighbours = remaining(*compressed(G), *map(np.intc, (rest, place)), no_poll)
    through = G[rest][:, is_leaf]
    expected = (G[rest][:, rest] | through @ through.T) & ~np.eye(len(rest), dtype=bool)
    found = sparse.csr_array((np.ones(len(neighbours)), neighbours, starts), expected.shape)
    assert np.array_equal(found.toarray(), expected)
