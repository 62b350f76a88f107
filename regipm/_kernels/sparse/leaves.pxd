from libcpp.vector cimport vector


cdef struct Entry:
    int node
    double value


cdef struct Tie:
    int leaf
    int offset  # of the entry, within the leaf


cdef class Leaves:
    cdef int count, order
    cdef vector[int] leaves, rest  # their numbers in the whole system
    cdef vector[Py_ssize_t] starts, tie_starts, own_starts
    cdef vector[Entry] entries  # of the leaves, by rising rows
    cdef vector[Tie] ties  # of each column to the leaves
    cdef vector[Entry] own  # of each column, below the diagonal
    cdef vector[double] inverses  # of the leaves' pivots

    cdef void invert(self, const double *diagonal) noexcept nogil
    cdef void forward(self, const double *rhs, double *x) noexcept nogil
    cdef void backward(self, const double *rhs, const double *x, double *out) noexcept nogil
