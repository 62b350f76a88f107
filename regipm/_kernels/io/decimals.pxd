from regipm._kernels.io.fields cimport Field


cdef enum:
    LONG_NUMBER = 32  # characters; a double never needs more than 24

cdef double number(Field field) except? -1
