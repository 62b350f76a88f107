"""Decimal text to the nearest double, whatever the locale."""

from libc.math cimport fma
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport strtod
from libc.string cimport memcpy

from regipm._kernels.io.fields cimport Field, decoded, quote

import re

cdef enum:
    WHOLE_DIGITS = 18  # a 64-bit integer holds so many digits
    EXACT_POWER = 22  # the last power of ten that a double holds

cdef double[EXACT_POWER + 1] POWERS = [float(f"1e{k}") for k in range(EXACT_POWER + 1)]
cdef double DOUBT = 1e-12  # far above the relative error of two roundings
NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.A | re.I)


cdef double number(Field field) except? -1:
    """A decimal number or an infinity, correctly rounded; the exponent's letter may be D."""
    cdef double value
    if 0 < field.size <= LONG_NUMBER and plain_number(field, &value):
        return value
    text = decoded(field)
    if not NUMBER.fullmatch(text):
        raise ValueError(f"{quote(text)} is not a number")
    return float(text.lower().replace("d", "e"))


cdef bint plain_number(Field field, double* value) noexcept:
    """Convert a number with an exponent of at most two digits; say whether it was one."""
    cdef char[LONG_NUMBER + 6] spelt  # digits and exponent, with no point for a locale to misread
    cdef const char* at = field.start + (field.start[0] in b"+-")
    cdef const char* end = field.start + field.size
    cdef int k, digits = 0, significant = 0, point = -1, power = 0, sign = 1
    cdef uint64_t whole = 0
    while at < end and (c"0" <= at[0] <= c"9" or (at[0] == c"." and point < 0)):
        if at[0] == c".":
            point = digits
        else:
            spelt[digits], whole = at[0], 10 * whole + (at[0] - c"0")
            digits += 1
            significant += significant > 0 or at[0] != c"0"
        at += 1
    if at + 1 < end and at[0] in b"eEdD":
        sign = -1 if at[1] == c"-" else 1
        at += 2 if at[1] in b"+-" and at + 2 < end else 1
        while at < end and c"0" <= at[0] <= c"9" and power < 10:
            power = 10 * power + (at[0] - c"0")
            at += 1
    if at < end or not digits:
        return False
    power = sign * power - (digits - point if point >= 0 else 0)
    if not (significant <= WHOLE_DIGITS and quotient(whole, -power, value)):
        memcpy(&spelt[digits], b"e+000" if power >= 0 else b"e-000", 6)
        power = abs(power)
        for k in range(3):
            spelt[digits + 4 - k] += power % 10
            power //= 10
        value[0] = strtod(spelt, NULL)
    if field.start[0] == c"-":
        value[0] = -value[0]
    return True


cdef bint quotient(int64_t whole, int power, double* value) noexcept:
    """Set `value` to whole / 10^power, and say whether it is surely the nearest double.

    The remainder of a rounded division is exact, so it gives a correction good to two roundings.
    Only a quotient next to a tie is left in doubt.
    """
    if not 0 <= power <= EXACT_POWER:
        return False
    cdef double high = <double>whole, low = <double>(whole - <int64_t>high)
    cdef double rounded = high / POWERS[power]
    cdef double correction = (fma(-rounded, POWERS[power], high) + low) / POWERS[power]
    value[0] = rounded + correction * (1 + DOUBT)
    return value[0] == rounded + correction * (1 - DOUBT)
