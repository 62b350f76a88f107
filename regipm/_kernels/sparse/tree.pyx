"""The elimination tree, the sizes of the factor's columns, and their grouping into panels."""

import numpy as np

from libcpp.vector cimport vector

cdef enum:
    NARROW = 8  # a panel of fewer columns is slow, and so may take more zeros


def column_counts(const Py_ssize_t[::1] starts, const int[::1] neighbours, const int[::1] order):
    """The parent of each column of the factor, or -1, and its number of entries.

    Columns are numbered by `order`. The time is nearly linear in the edges, whatever the fill.
    """
    cdef int n = order.shape[0], j
    cdef int[::1] rank = np.empty(n, np.intc), parent = np.full(n, -1, np.intc)
    cdef int[::1] counts = np.zeros(n, np.intc)
    for j in range(n):
        rank[order[j]] = j
    with nogil:
        find_parents(starts, neighbours, order, rank, parent)
    cdef int[::1] post = postorder(parent, np.arange(n, dtype=np.intc))
    with nogil:
        count(starts, neighbours, order, rank, parent, post, counts)
    return parent.base, counts.base


cdef int find_parents(
    const Py_ssize_t[::1] starts, const int[::1] neighbours, const int[::1] order, int[::1] rank,
    int[::1] parent,
) except -1 nogil:
    """Liu's algorithm: climb from each earlier neighbour, and shorten the paths on the way."""
    cdef vector[int] top = vector[int](order.shape[0], -1)
    cdef int i, j, above
    cdef Py_ssize_t k
    for j in range(order.shape[0]):
        for k in range(starts[order[j]], starts[order[j] + 1]):
            i = rank[neighbours[k]]
            while i < j:
                above, top[i] = top[i], j
                if above < 0:
                    parent[i] = above = j
                i = above
    return 0


cdef int count(
    const Py_ssize_t[::1] starts, const int[::1] neighbours, const int[::1] order, int[::1] rank,
    int[::1] parent, int[::1] post, int[::1] counts,
) except -1 nogil:
    """After Gilbert, Ng and Peyton (1994). Row i of the factor is a subtree with its root at i.

    Its entries in the matrix, in postorder, each add 1, the meeting point of each with the one
    before takes 1 off, and so does the parent of i. Sums over subtrees then count the rows.
    """
    cdef int n = order.shape[0], i, j, t, meeting, above
    cdef vector[int] latest = vector[int](n, -1), top = vector[int](n, -1)
    cdef Py_ssize_t k
    for t in range(n):
        j = post[t]
        counts[j] += latest[j] < 0
        for k in range(starts[order[j]], starts[order[j] + 1]):
            i = rank[neighbours[k]]
            if i < j:
                continue
            counts[j] += 1
            meeting = latest[i]
            if meeting >= 0:
                while top[meeting] >= 0:
                    above = top[meeting]
                    if top[above] >= 0:
                        top[meeting] = top[above]
                    meeting = above
                counts[meeting] -= 1
            latest[i] = j
        top[j] = parent[j]
    for j in range(n):
        if parent[j] >= 0:
            counts[parent[j]] += counts[j] - 1
    return 0


def postorder(const int[::1] parent, const int[::1] preference):
    """Each subtree in one run, with siblings in the order that they have in `preference`."""
    cdef int n = parent.shape[0], j, k, size
    cdef int[::1] post = np.empty(n, np.intc)
    cdef vector[int] sizes = vector[int](n + 1, 1), start = vector[int](n + 1, 0)
    cdef vector[int] used = vector[int](n + 1, 0)
    for j in range(n):
        sizes[parent[j] + 1] += sizes[j + 1]
    for k in range(n):
        j = preference[k]
        start[j + 1] = used[parent[j] + 1]
        used[parent[j] + 1] += sizes[j + 1]
    for j in reversed(range(n)):
        start[j + 1], size = start[j + 1] + start[parent[j] + 1], sizes[j + 1]
        post[start[j + 1] + size - 1] = j
    return post.base


def supernodes(
    const int[::1] post, const int[::1] parent, const int[::1] counts, double narrow, double wide
):
    """For the columns in the order `post`, the number of the supernode that each belongs to.

    A supernode may store zeros, up to these shares of a `narrow` and of a `wide` one.
    """
    cdef int n = post.shape[0], k, width = 0, number = -1
    cdef int[::1] numbers = np.empty(n, np.intc)
    cdef double entries = 0, stored
    for k in range(n):
        width, entries = width + 1, entries + counts[post[k]]
        stored = width * (counts[post[k]] + (width - 1) / 2.0)
        if k == 0 or parent[post[k - 1]] != post[k] or (
            counts[post[k]] >= counts[post[k - 1]]
            and stored - entries > (narrow if width <= NARROW else wide) * stored
        ):
            width, entries, number = 1, counts[post[k]], number + 1
        numbers[k] = number
    return numbers.base
