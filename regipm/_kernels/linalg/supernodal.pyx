"""Left-looking supernodal L D L' without pivoting, on a given pattern of L.

A supernode is a run of columns with the same rows below the diagonal. It is stored as one dense
column-major panel, with D on its diagonal, so that its updates are matrix products.
"""

import numpy as np

cimport cython

cimport regipm._kernels.blas as blas


@cython.final
cdef class Supernodes:
    """Supernode s has columns first[s] to first[s + 1], the rows in rows[start[s]:start[s + 1]],
    and its panel at offset[s]. `owner` gives the supernode of each column.
    """

    cdef const Py_ssize_t[::1] first, start, rows, offset, owner
    cdef Py_ssize_t[::1] place, waiting, successor, progress
    cdef double[::1] panels, scaled, update
    cdef Py_ssize_t count

    def __init__(self, first, start, rows, offset, owner):
        self.first, self.start, self.rows = first, start, rows
        self.offset, self.owner, self.count = offset, owner, len(first) - 1
        self.place = np.zeros(len(owner), np.intp)
        self.waiting, self.successor, self.progress = np.zeros((3, self.count), np.intp)
        self.panels = np.zeros(offset[self.count])
        widest, highest = np.diff(first).max(), np.diff(start).max()
        self.scaled, self.update = np.zeros(widest * widest), np.zeros(highest * widest)

    def factor(self, const Py_ssize_t[::1] positions, const double[::1] values):
        """Factor the matrix whose lower triangle has `values` at these positions in the panels."""
        cdef Py_ssize_t s, k, source, following
        with nogil:
            self.panels[:] = 0
            self.waiting[:] = -1
            for k in range(positions.shape[0]):
                self.panels[positions[k]] = values[k]
            for s in range(self.count):
                for k in range(self.start[s], self.start[s + 1]):
                    self.place[self.rows[k]] = k - self.start[s]
                source = self.waiting[s]
                while source >= 0:
                    following = self.successor[source]
                    self.subtract(source, s)
                    source = following
                self.factor_panel(s)
                self.enqueue(s, self.first[s + 1] - self.first[s])

    def solve(self, double[::1] x):
        """x = inv(L D L') x."""
        cdef Py_ssize_t s, i, j, height
        cdef const Py_ssize_t *rows
        cdef const double *column
        cdef double value
        with nogil:
            for s in range(self.count):
                rows, height = &self.rows[self.start[s]], self.start[s + 1] - self.start[s]
                for j in range(self.first[s + 1] - self.first[s]):
                    column, value = &self.panels[self.offset[s] + j * height], x[rows[j]]
                    x[rows[j]] = value / column[j]
                    for i in range(j + 1, height):
                        x[rows[i]] -= column[i] * value
            for s in range(self.count - 1, -1, -1):
                rows, height = &self.rows[self.start[s]], self.start[s + 1] - self.start[s]
                for j in range(self.first[s + 1] - self.first[s] - 1, -1, -1):
                    column, value = &self.panels[self.offset[s] + j * height], 0
                    for i in range(j + 1, height):
                        value += column[i] * x[rows[i]]
                    x[rows[j]] -= value

    cdef void enqueue(self, Py_ssize_t source, Py_ssize_t done) noexcept nogil:
        """Let `source` wait for the supernode that owns its next row after the first `done`."""
        cdef Py_ssize_t target
        if self.start[source] + done < self.start[source + 1]:
            target = self.owner[self.rows[self.start[source] + done]]
            self.progress[source], self.successor[source] = done, self.waiting[target]
            self.waiting[target] = source

    cdef void subtract(self, Py_ssize_t source, Py_ssize_t target) noexcept nogil:
        """Subtract from `target` its part of the product L D L' of the columns of `source`."""
        cdef Py_ssize_t done = self.progress[source], columns = 0, i, j
        cdef Py_ssize_t width = self.first[source + 1] - self.first[source]
        cdef Py_ssize_t height = self.start[source + 1] - self.start[source], left = height - done
        cdef Py_ssize_t target_height = self.start[target + 1] - self.start[target]
        cdef const Py_ssize_t *rows = &self.rows[self.start[source] + done]
        cdef double *panel = &self.panels[self.offset[source]]
        cdef double *update = panel + done
        cdef double *out
        cdef double factor = 1
        while columns < left and rows[columns] < self.first[target + 1]:
            columns += 1
        if width > 1:
            for j in range(width):
                for i in range(columns):
                    self.scaled[j * columns + i] = panel[j * height + j] * update[j * height + i]
            blas.gemm(
                False, left, columns, width, 1, update, height, &self.scaled[0], columns, 0,
                &self.update[0], left,
            )
        for j in range(columns):
            if width > 1:
                update = &self.update[j * left]
            else:
                factor = panel[0] * update[j]
            out = &self.panels[self.offset[target] + self.place[rows[j]] * target_height]
            for i in range(j, left):
                out[self.place[rows[i]]] -= factor * update[i]
        self.enqueue(source, done + columns)

    cdef void factor_panel(self, Py_ssize_t s) noexcept nogil:
        cdef Py_ssize_t height = self.start[s + 1] - self.start[s], i, j
        cdef double *panel = &self.panels[self.offset[s]]
        cdef double *column
        cdef double inverse
        for j in range(self.first[s + 1] - self.first[s]):
            column = panel + j * height
            if j:
                for i in range(j):
                    self.scaled[i] = panel[i * height + i] * panel[i * height + j]
                blas.subtract_product(height - j, j, panel + j, height, &self.scaled[0], column + j)
            inverse = 1 / column[j]
            for i in range(j + 1, height):
                column[i] *= inverse
