# Checked pointers into NumPy arrays. A typed memoryview takes a microsecond to acquire, which is
# longer than most kernels run on a small problem.
cimport numpy as cnp
from numpy cimport ndarray


cdef inline void *_checked(ndarray array, int dtype, Py_ssize_t size) except NULL:
    if array is None or cnp.PyArray_TYPE(array) != dtype or cnp.PyArray_SIZE(array) != size:
        raise ValueError(f"expected an array of {size} entries of NumPy type {dtype}")
    if not cnp.PyArray_IS_F_CONTIGUOUS(array):
        raise ValueError("expected an array that is contiguous, in Fortran order")
    return cnp.PyArray_DATA(array)


cdef inline double *doubles(ndarray array, Py_ssize_t size) except NULL:
    return <double *>_checked(array, cnp.NPY_FLOAT64, size)


cdef inline double *doubles_or_null(ndarray array, Py_ssize_t size) except? NULL:
    return <double *>NULL if array is None else doubles(array, size)


cdef inline float *floats(ndarray array, Py_ssize_t size) except NULL:
    return <float *>_checked(array, cnp.NPY_FLOAT32, size)


cdef inline Py_ssize_t *indices(ndarray array, Py_ssize_t size) except NULL:
    return <Py_ssize_t *>_checked(array, cnp.NPY_INTP, size)


cdef inline Py_ssize_t length(ndarray array) except -1:
    if array is None:
        raise ValueError("expected an array")
    return cnp.PyArray_SIZE(array)


cdef inline ndarray vector(cnp.npy_intp size):
    """A new float64 vector, uninitialized."""
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_FLOAT64, 0)


cdef inline double dot(Py_ssize_t n, const double *a, const double *b) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += a[i] * b[i]
    return total


cdef inline void axpy(Py_ssize_t n, double alpha, const double *x, double *y) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        y[i] += alpha * x[i]
