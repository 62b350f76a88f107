from numpy cimport ndarray

from regipm._kernels.matrix.lines cimport Lines


cdef class Tolerance:
    cdef readonly double dual, primal, leeway, grace


cdef class SlackedSystem:
    cdef readonly Py_ssize_t n, m, slacks
    cdef readonly ndarray rows, signs
    cdef Lines lines
    cdef bint tall
    cdef ndarray scale, inverse

    cdef int multiply(
        self, const double *x, const double *y, double *priced, double *values
    ) except -1
    cpdef factor(self, ndarray diagonal)
    cpdef tuple solve(self, ndarray rhs, Tolerance tol)
