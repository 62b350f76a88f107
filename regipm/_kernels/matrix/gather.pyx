"""Copies of chosen lines of a dense matrix, each contiguous whatever the order of the source."""

import numpy as np

cimport numpy as cnp
from cython cimport floating
from numpy cimport ndarray

from regipm._kernels.arrays cimport indices, length
from regipm._kernels.team cimport Team, share

cnp.import_array()

cdef extern from "tiles.hpp" nogil:
    void PREFETCH(const void *address)

cdef enum:
    TASK_ENTRIES = 1 << 15  # fewer are not worth handing to another thread
    AHEAD = 8  # lines between a prefetch and its use
    SIDE = 8  # strided lines are read this many positions at a time: a cache line of the copy


cdef struct Gather:
    const char *data
    Py_ssize_t down, across  # the source's strides, in entries
    bint single
    const Py_ssize_t *index
    const Py_ssize_t *rows  # of the source
    const Py_ssize_t *places  # and where they go
    Py_ssize_t count, height, stride
    double *out
    int tasks


def taken(arrays, ndarray index, ndarray positions, Team team not None):
    """B[positions][:, index], where B is the `arrays` one above the other."""
    cdef ndarray out = np.empty((length(positions), length(index)), order="F"), array
    cdef Gather job
    cdef Py_ssize_t top = 0
    if not out.size:
        return out
    if index.min() < 0 or index.max() >= arrays[0].shape[1]:
        raise IndexError("a line is out of range")
    job.count, job.stride, job.out = length(index), length(positions), <double *>out.data
    job.index = indices(index, job.count)
    job.tasks = min(team.threads, 1 + out.size // TASK_ENTRIES)
    for array in arrays:
        places = np.flatnonzero((top <= positions) & (positions < top + array.shape[0]))
        rows, top = positions[places] - top, top + array.shape[0]
        job.height, job.data, job.single = len(rows), array.data, array.itemsize == 4
        job.rows, job.places = indices(rows, job.height), indices(places, job.height)
        job.down = array.strides[0] // array.itemsize
        job.across = array.strides[1] // array.itemsize
        with nogil:
            team.pool.run(gather_task, &job, job.tasks)
    return out


cdef void gather_task(void *pointer, int task) noexcept nogil:
    cdef Gather *job = <Gather *>pointer
    cdef Py_ssize_t start = share(job.count, task, job.tasks)
    cdef Py_ssize_t stop = share(job.count, task + 1, job.tasks)
    if job.single:
        copy(job, <const float *>job.data, start, stop)
    else:
        copy(job, <const double *>job.data, start, stop)


cdef void copy(Gather *job, const floating *data, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t side = job.height if job.down == 1 else SIDE, first = 0, last, i, j
    cdef const floating *line
    cdef const floating *later
    cdef double *out
    while first < job.height:
        last = min(first + side, job.height)
        for j in range(start, stop):
            line, out = data + job.index[j] * job.across, job.out + j * job.stride
            later = data + job.index[min(j + AHEAD, stop - 1)] * job.across
            for i in range(first, last):
                if job.down != 1 or i % SIDE == 0:
                    PREFETCH(later + job.rows[i] * job.down)
                out[job.places[i]] = line[job.rows[i] * job.down]
        first = last
