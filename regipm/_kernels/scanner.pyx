"""The data lines of an MPS file, as numeric records.

A line is read as free MPS, split at blanks. Where that makes no sense it is read by the columns
of fixed MPS, and once a line has needed this, the columns are tried first.
"""

from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport isinf, isnan
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

ROW_TYPES = ("N", "E", "L", "G")
BOUND_TYPES = ("UP", "LO", "FX", "UI", "LI", "FR", "MI", "PL", "BV")
RECORD = np.dtype(
    [("line", "i8"), ("value", "f8"), ("owner", "i4"), ("target", "i4"), ("type", "u1")]
)

cdef packed struct Record:
    int64_t line
    double value
    int32_t owner  # the column in COLUMNS; the set in RHS, RANGES and BOUNDS
    int32_t target  # the column in BOUNDS; the row elsewhere
    uint8_t type  # an index into ROW_TYPES or BOUND_TYPES

cdef enum Section:
    ROWS, COLUMNS, RHS, RANGES, BOUNDS

cdef enum:
    FIRST_WITHOUT_VALUE = 5  # FR and the bound types after it need no value
    LONG_NUMBER = 32  # characters; a double never needs more than 24

cdef dict SECTIONS = {
    "ROWS": ROWS, "COLUMNS": COLUMNS, "RHS": RHS, "RANGES": RANGES, "BOUNDS": BOUNDS
}
cdef dict ROW_CODES = {name: code for code, name in enumerate(ROW_TYPES)}
cdef dict BOUND_CODES = {name: code for code, name in enumerate(BOUND_TYPES)}


cdef class Scanner:
    """Numbers the names of one file and collects the packed records of each section."""

    cdef readonly dict rows, columns, sets, records, long_ranges
    cdef bint fixed
    cdef Section section
    cdef dict owners, targets  # the names that the section defines, and those that it refers to
    cdef int32_t owner
    cdef int64_t line
    cdef Record[2] found

    def __init__(self):
        self.rows, self.columns, self.long_ranges = {}, {}, {}
        self.sets = {name: {} for name in ("RHS", "RANGES", "BOUNDS")}
        self.records = {name: bytearray() for name in SECTIONS}

    def begin(self, str section):
        self.section = SECTIONS[section]
        self.owners = self.sets.get(section, self.columns)
        self.targets = self.columns if self.section == BOUNDS else self.rows
        self.owner = 0

    def scan(self, list lines, Py_ssize_t start, int64_t first_line):
        cdef bytearray records = self.records[list(SECTIONS)[self.section]]
        cdef Py_ssize_t index, count
        cdef str text
        for index in range(start, len(lines)):
            text = lines[index]
            if not text or text[0] == "*":
                continue
            self.line = first_line + index
            try:
                count = self.read_line(text)
            except ValueError as cause:
                return index, str(cause)
            records += (<char*>self.found)[:count * sizeof(Record)]
        return len(lines), ""

    cdef int read_line(self, str text) except -1:
        """Fill `found` and return the number of records. A failed reading changes nothing."""
        cdef list fields = self.fixed_fields(text) if self.fixed else None
        try:
            return self.read_fields(text.split() if fields is None else fields)
        except ValueError as cause:
            fields = self.fixed_fields(text) if fields is None else text.split()
            if fields is None:
                raise
            try:
                count = self.read_fields(fields)
            except ValueError:
                raise cause from None
            self.fixed = True
            return count

    cdef list fixed_fields(self, str text):
        """The fields that start in columns 2, 5, 15, 25, 40 and 50; None if they do not fit.

        The last number may overrun its field. An absent owner is an empty string.
        """
        text = text.expandtabs()
        if blank(text[61:72]) and len(text[72:].split()) == 1:
            text = text[:72]  # the sequence number of a card
        if text[14:15] == "$" and text[14:22].strip() not in self.targets:
            text = text[:14]
        if blank(text) or not blank(text[:1] + text[3:4] + text[12:14] + text[22:24]):
            return None
        cdef list fields = text[1:3].split() + [text[4:12].strip()]
        if not blank(text[14:]):
            fields.append(text[14:22].strip())
        if blank(text[36:39] + text[47:49]) and not blank(text[39:47]):
            return fields + text[24:36].split() + [text[39:47].strip()] + text[49:].split()
        return fields + text[24:].split()

    cdef int read_fields(self, list fields) except -1:
        cdef Py_ssize_t k
        cdef str field
        if not fields:
            return 0
        for k in range(2, len(fields)):
            field = fields[k]
            if field and field[0] in "$*" and (self.section == ROWS or field not in self.targets):
                del fields[k:]  # a comment
                break
        if self.section == ROWS:
            return self.read_row(fields)
        if self.section == BOUNDS:
            return self.read_bound(fields)
        return self.read_entries(fields)

    cdef int read_row(self, list fields) except -1:
        """type row"""
        if len(fields) != 2 or not fields[1]:
            raise ValueError("expected a row type and a name")
        code = ROW_CODES.get(fields[0].upper())
        if code is None:
            raise ValueError(f"{quote(fields[0])} is not a row type (N, E, L or G)")
        if fields[1] in self.rows:
            raise ValueError(f"row {quote(fields[1])} is declared twice")
        self.found[0] = Record(self.line, 0.0, 0, len(self.rows), code)
        self.rows[fields[1]] = len(self.rows)
        return 1

    cdef int read_entries(self, list fields) except -1:
        """[owner] row value [row value]"""
        cdef Py_ssize_t k, named = len(fields) % 2, count = len(fields) // 2
        cdef bint matrix = self.section == COLUMNS
        cdef double value
        if not 1 <= count <= 2 or (matrix and not (named and (fields[0] or self.columns))):
            owner = "a column" if matrix else "a set name"
            raise ValueError(f"expected {owner}, then one or two pairs of a row and a value")
        for k in range(count):
            row = self.find(fields[named + 2 * k])
            value = number(fields[named + 2 * k + 1])
            if matrix and isinf(value):
                raise ValueError(f"the coefficient {quote(fields[2 * k + 2])} is not finite")
            self.found[k] = Record(self.line, value, 0, row, 0)
        self.set_owner(fields[0] if named else "")
        for k in range(count):
            self.found[k].owner = self.owner
            if self.section == RANGES and len(fields[named + 2 * k + 1]) > LONG_NUMBER:
                self.long_ranges[self.line, self.found[k].target] = fields[named + 2 * k + 1]
        return count

    cdef int read_bound(self, list fields) except -1:
        """type [set] column [value]"""
        cdef Py_ssize_t size = len(fields)
        cdef bint valued, named
        kind = fields[0].upper()
        if kind in ("SC", "SI"):
            raise ValueError(f"semi-continuous variables ({kind} bounds) are not supported")
        code = BOUND_CODES.get(kind)
        if code is None:
            raise ValueError(f"{quote(fields[0])} is not a bound type ({', '.join(BOUND_TYPES)})")
        valued = code < FIRST_WITHOUT_VALUE or size == 4 or (
            size == 3 and fields[1] in self.columns and fields[2] not in self.columns
        )
        if not 2 <= size - valued <= 3:
            raise ValueError("expected a bound type, a set name, a column and a value")
        named = size - valued == 3
        if valued and not named and fields[1] not in self.columns and fields[2] in self.columns:
            raise ValueError(f"the {kind} bound of {quote(fields[2])} has no value")
        column = self.find(fields[1 + named])
        value = number(fields[size - 1]) if valued else 0.0
        self.set_owner(fields[1] if named else "")
        self.found[0] = Record(self.line, value, self.owner, column, code)
        return 1

    cdef int32_t find(self, str name) except -1:
        index = self.targets.get(name)
        if index is None:
            noun, section = ("column", "COLUMNS") if self.section == BOUNDS else ("row", "ROWS")
            raise ValueError(f"{noun} {quote(name)} is not declared in {section}")
        return index

    cdef int set_owner(self, str name) except -1:
        """A line without an owner continues the one before."""
        if name:
            self.owner = self.owners.setdefault(name, len(self.owners))
        return 0


cpdef str quote(str text):
    return repr(text if len(text) <= 40 else text[:37] + "...")


cdef inline bint blank(str text):
    return not text or text.isspace()


cdef double number(str text) except? -1:
    """A decimal number or an infinity, correctly rounded; the exponent's letter may be D."""
    cdef Py_ssize_t size
    cdef const char* start = PyUnicode_AsUTF8AndSize(text, &size)
    cdef char* end
    cdef double value
    try:
        value = PyOS_string_to_double(start, &end, NULL)
        if end != start + size:
            spelt = text.lower().replace("d", "e").encode()
            value = PyOS_string_to_double(spelt, NULL, NULL)
        if not isnan(value):
            return value
    except ValueError:
        pass
    raise ValueError(f"{quote(text)} is not a number")
