from cpython.unicode cimport PyUnicode_AsUTF8AndSize


cdef enum:
    CARD = 72  # the columns of a card before its sequence number

cdef struct Field:  # UTF-8 text, borrowed from a string
    const char* start
    Py_ssize_t size

cdef struct Card:
    const char* column[CARD + 2]  # where each column starts; the last holds the rest of the line
    const char* end

cdef Card card_of(Field text) noexcept
cdef Field cut(const Card* card, int first, int last) noexcept
cdef str shown(Field field)
cpdef str quote(str text)


cdef inline bint is_blank(char letter) noexcept:
    return letter == c" " or c"\t" <= letter <= c"\f"


cdef inline Field borrowed(str text) except *:
    cdef Field field
    field.start = PyUnicode_AsUTF8AndSize(text, &field.size)
    return field


cdef inline str decoded(Field field):
    return field.start[:field.size].decode("utf-8")
