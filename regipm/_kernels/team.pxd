ctypedef void (*Task)(void *job, int index) noexcept nogil
ctypedef void (*Limiter)(int threads) noexcept nogil


cdef extern from "pool.hpp" namespace "regipm" nogil:
    cdef cppclass Pool:
        Pool(int threads, Limiter limiter) except +
        void run(Task task, void *job, int count)
        void close()


cdef class Team:
    cdef Pool *pool
    cdef readonly int threads


cdef inline Py_ssize_t share(Py_ssize_t total, int index, int count) noexcept nogil:
    """Where part `index` of `count` equal parts of range(total) starts."""
    return total // count * index + min(index, total % count)
