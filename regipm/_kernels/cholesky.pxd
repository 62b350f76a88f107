from numpy cimport ndarray

from regipm._kernels.team cimport Team


cdef class Cholesky:
    cdef readonly Py_ssize_t order
    cdef Team team
    cdef ndarray lower, jacobi, work
    cdef bint single

    cdef void apply(self, const double *r, double *z) noexcept nogil
