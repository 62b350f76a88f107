cimport cython
from libc.stdint cimport int32_t, uint64_t

from regipm._kernels.io.fields cimport Field


cdef struct Slot:
    uint64_t key
    int32_t size
    int32_t index  # -1 in a vacant slot


@cython.final
cdef class Names:
    cdef list names
    cdef Slot[::1] slots  # a power of two of them, at most half in use

    cdef int32_t find(self, Field name) except -2
    cdef int32_t add(self, Field name) except -1
    cdef Slot* slot(self, Field name, uint64_t key) except NULL
    cdef int grow(self) except -1
