"""Fingerprints of the rows of a small sample, which tell whether any two may be twins."""

cimport numpy as cnp
from libc.math cimport fabs
from libcpp.algorithm cimport sort
from numpy cimport ndarray

from regipm._kernels.arrays cimport data, doubles, length, table, vector

cnp.import_array()


def fingerprints(ndarray sample_, ndarray probes_):
    """The products of the rows with two `probes`, after each column is scaled to a peak of 1."""
    cdef Py_ssize_t m = sample_.shape[0], n = sample_.shape[1], i, j
    cdef const double *column = doubles(sample_, m * n)
    cdef const double *probes = doubles(probes_, max(2 * n, length(probes_)))
    cdef ndarray prints_ = table(2, m)
    cdef double *prints = data(prints_)
    cdef double peak
    for i in range(2 * m):
        prints[i] = 0
    for j in range(n):
        peak = 1e-300
        for i in range(m):
            peak = max(peak, fabs(column[i]))
        for i in range(m):
            prints[2 * i] += probes[2 * j] / peak * column[i]
            prints[2 * i + 1] += probes[2 * j + 1] / peak * column[i]
        column += m
    return prints_


def has_close_angles(ndarray prints_, double closeness):
    """True if two of the fingerprints that have an angle are within this one, and seldom else."""
    cdef Py_ssize_t m = prints_.shape[1], i, count = 0
    cdef const double *prints = doubles(prints_, 2 * m)
    cdef ndarray turns_ = vector(m)
    cdef double *turns = data(turns_)
    cdef double slope
    for i in range(m):
        if prints[2 * i + 1] != 0:
            slope = prints[2 * i] / prints[2 * i + 1]
            turns[count] = slope / (1 + fabs(slope))  # no steeper in the slope than its arctangent
            count += turns[count] == turns[count]
    sort(turns, turns + count)
    for i in range(1, count):
        if turns[i] - turns[i - 1] <= closeness:
            return True
    return False
