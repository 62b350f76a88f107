"""The passes over all the lines that decide which of them a sample gets."""

import numpy as np

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t
from numpy cimport ndarray

from regipm._kernels.arrays cimport doubles, doubles_or_null, length, vector

cnp.import_array()

cdef double SURE = 1e100  # a priority that any sample honours
cdef double TAIL = 0.05  # far lines in boxes keep some chance, in case the reach is too short
cdef double TIE = 1e-9  # a reduced cost below this share of its terms has no sign


@cython.final
cdef class Lots:
    """Lines with costs, bounds and norms. One in a box has a weight: its width times its norm."""

    cdef tuple arrays  # they own what the pointers refer to
    cdef Py_ssize_t count
    cdef const double *c
    cdef const double *lower
    cdef const double *upper
    cdef const double *norms
    cdef readonly double mean_weight

    def __init__(self, ndarray c, ndarray lower, ndarray upper, ndarray norms):
        self.arrays, self.count = (c, lower, upper, norms), length(c)
        self.c, self.norms = doubles(c, self.count), doubles(norms, self.count)
        self.lower, self.upper = doubles(lower, self.count), doubles(upper, self.count)
        cdef Py_ssize_t j, boxes = 0
        cdef double total = 0
        with nogil:
            for j in range(self.count):
                if self.upper[j] - self.lower[j] < INFINITY:
                    total += (self.upper[j] - self.lower[j]) * self.norms[j]
                    boxes += 1
        self.mean_weight = total / boxes if total > 0 else 0

    def settle(self, ndarray priced, ndarray before, ndarray after):
        """Turn `priced` into reduced costs, and set `after` to the bounds that they favour.

        A line stays where it was `before` if there is no such bound. Returns how many move or
        would, but for those that were NaN.
        """
        cdef double *d = doubles(priced, self.count)
        cdef const double *old = doubles(before, self.count)
        cdef double *new = doubles(after, self.count)
        cdef Py_ssize_t j, wrong = 0
        cdef double[3] homes
        cdef double reduced
        cdef int side
        with nogil:
            for j in range(self.count):
                reduced = self.c[j] - d[j]
                reduced *= fabs(reduced) > TIE * (fabs(self.c[j]) + fabs(d[j]))
                homes[0], homes[1], homes[2] = self.upper[j], old[j], self.lower[j]
                side = 1 + (reduced > 0) - (reduced < 0)
                wrong += fabs(homes[side] - old[j]) > 0
                d[j], new[j] = reduced, homes[side]
                if not fabs(new[j]) < INFINITY:
                    new[j] = old[j] if old[j] == old[j] else min(max(0.0, homes[2]), homes[0])
        return wrong

    def priorities(self, ndarray reduced, double reach, Py_ssize_t step):
        """Those of every `step`-th line."""
        cdef const double *d = doubles_or_null(reduced, self.count)
        cdef Py_ssize_t size = (self.count + step - 1) // step, k
        cdef ndarray out_ = vector(size)
        cdef double *out = doubles(out_, size)
        for k in range(size):
            out[k] = self.priority(k * step, d, reach)
        return out_

    def draw(
        self, ndarray reduced, double reach, double rate, double[::1] least, uint64_t seed
    ):
        """Lines with the chances min(1, rate * priority), and those chances.

        In a box, the chance is at least least[0] at the lower bound, and least[1] at the upper.
        The chances are laid end to end, and one point is drawn in each unit of their sum. That
        spreads the sample evenly over sorted data, and follows no period in them.
        """
        cdef const double *d = doubles_or_null(reduced, self.count)
        cdef Py_ssize_t[::1] lines = np.empty(self.count, np.intp)
        cdef double[::1] chances = np.empty(self.count)
        cdef Py_ssize_t j, drawn = 0
        cdef uint64_t state = (seed + 1) * 0xD1342543DE82EF95ULL
        cdef double chance, total = 0, unit = 0, point = uniform(&state)
        with nogil:
            for j in range(self.count):
                chance = rate * self.priority(j, d, reach)
                if d and self.upper[j] - self.lower[j] < INFINITY:
                    chance = max(chance, least[d[j] < 0])
                if chance < 1:
                    total += chance
                    if total <= point:
                        continue
                    while point < total:
                        unit += 1
                        point = unit + uniform(&state)
                lines[drawn], chances[drawn] = j, min(chance, 1.0)
                drawn += 1
        return lines.base[:drawn].copy(), chances.base[:drawn].copy()

    cdef inline double priority(self, Py_ssize_t j, const double *d, double reach) noexcept nogil:
        """It falls as the margin d / norm leaves the `reach`, unless the line is violated."""
        cdef double width = self.upper[j] - self.lower[j], size = reach * self.norms[j]
        cdef double near = 1
        if d and d[j] != 0:
            near = size * size / (size * size + d[j] * d[j])
        if width < INFINITY:
            return width * self.norms[j] * near * (TAIL + near) / (self.mean_weight or 1)
        if self.lower[j] == -self.upper[j]:
            return SURE
        if d and fabs(self.lower[j] if d[j] > 0 else self.upper[j]) == INFINITY:
            return min(1 / near, SURE)
        return near * near


cdef inline double uniform(uint64_t *state) noexcept nogil:
    """Steele, Lea and Flood's SplitMix."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = (state[0] ^ (state[0] >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return ((bits ^ (bits >> 31)) >> 11) * 2.0**-53
