"""The data lines of an MPS file, as numeric records.

A line is read as free MPS, split at blanks. Where that makes no sense it is read by the columns
of fixed MPS, and once a line has needed this, the columns are tried first.
"""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from libc.math cimport isinf
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memchr, memcpy

from regipm._kernels.io.decimals cimport LONG_NUMBER, number
from regipm._kernels.io.fields cimport (
    CARD, Card, Field, borrowed, card_of, cut, decoded, is_blank, quote, shown
)
from regipm._kernels.io.names cimport Names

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
    MAX_FIELDS = 7  # more than a valid line has

cdef tuple SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
cdef dict ROW_CODES = {name: code for code, name in enumerate(ROW_TYPES)}
cdef dict BOUND_CODES = {name: code for code, name in enumerate(BOUND_TYPES)}


@cython.final
cdef class Scanner:
    """Numbers the names of one file and collects the packed records of each section."""

    cdef readonly list rows, columns
    cdef readonly dict sets, records, long_ranges
    cdef Names row_table, column_table
    cdef Names owners, targets  # the names that the section defines, and those that it refers to
    cdef Section section
    cdef bint fixed, declaring
    cdef int32_t owner
    cdef int64_t line
    cdef Field[MAX_FIELDS] fields
    cdef int size  # of `fields`
    cdef Record[2] found

    def __init__(self):
        self.row_table, self.column_table = Names(), Names()
        self.rows, self.columns = self.row_table.names, self.column_table.names
        self.sets = {name: [] for name in SECTIONS[RHS:]}
        self.records = {name: bytearray() for name in SECTIONS}
        self.long_ranges = {}
        self.begin("ROWS")

    def begin(self, str section):
        self.section = <Section><int>SECTIONS.index(section)
        self.targets = self.column_table if self.section == BOUNDS else self.row_table
        self.owners, self.owner = self.column_table, 0
        if section in self.sets:
            self.owners = Names()
            self.sets[section] = self.owners.names

    def scan(self, list lines, Py_ssize_t start, int64_t first_line):
        cdef bytearray records = self.records[SECTIONS[self.section]]
        cdef Py_ssize_t index, used, added
        cdef Field text
        for index in range(start, len(lines)):
            text = borrowed(lines[index])
            if not text.size or text.start[0] == c"*":
                continue
            self.line = first_line + index
            try:
                used, added = len(records), self.read_line(text) * sizeof(Record)
            except ValueError as cause:
                return index, str(cause)
            PyByteArray_Resize(records, used + added)
            memcpy(PyByteArray_AS_STRING(records) + used, self.found, added)
        return len(lines), ""

    cdef int read_line(self, Field text) except -1:
        """Fill `found` and return the number of records. A failed reading changes nothing."""
        self.declaring = False
        try:
            return self.read_in_either_form(text)
        except ValueError:
            if self.section != BOUNDS:
                raise
        self.declaring = True  # OR-Tools names a variable without entries here only
        return self.read_in_either_form(text)

    cdef int read_in_either_form(self, Field text) except -1:
        cdef bint by_columns = self.fixed and self.split_fixed(text)
        if not by_columns:
            self.split_free(text)
        try:
            return self.read_fields()
        except ValueError as cause:
            if by_columns:
                self.split_free(text)
            elif not self.split_fixed(text):
                raise
            try:
                count = self.read_fields()
            except ValueError:
                raise cause from None
            self.fixed = True
            return count

    cdef void split_free(self, Field text) noexcept:
        self.size = 0
        self.push_words(text)

    cdef bint split_fixed(self, Field text) except -1:
        """Take the fields that start in columns 2, 5, 15, 25, 40 and 50, if the line fits them.

        The last number may overrun its field. An absent owner is an empty field.
        """
        cdef Card card = card_of(text)
        cdef Field name = cut(&card, 14, 22), tail = cut(&card, CARD, CARD + 1)
        if not cut(&card, 61, CARD).size and not memchr(tail.start, c" ", tail.size):
            card.end = card.column[CARD]  # drop the sequence number
        if name.size and name.start[0] == c"$" and self.targets.find(name) < 0:
            card.end = name.start  # drop a comment
        if not cut(&card, 1, CARD).size or cut(&card, 0, 1).size or cut(&card, 3, 4).size:
            return False
        if cut(&card, 12, 14).size or cut(&card, 22, 24).size:
            return False
        self.split_free(cut(&card, 1, 3))
        self.push(cut(&card, 4, 12))
        if cut(&card, 14, CARD + 1).size:
            self.push(name)
        if cut(&card, 39, 47).size and not (cut(&card, 36, 39).size or cut(&card, 47, 49).size):
            self.push_words(cut(&card, 24, 36))
            self.push(cut(&card, 39, 47))
            self.push_words(cut(&card, 49, CARD + 1))
        else:
            self.push_words(cut(&card, 24, CARD + 1))
        return True

    cdef void push_words(self, Field text) noexcept:
        cdef Py_ssize_t start, k = 0
        while k < text.size:
            start = k
            while k < text.size and not is_blank(text.start[k]):
                k += 1
            if k > start:
                self.push(Field(text.start + start, k - start))
            while k < text.size and is_blank(text.start[k]):
                k += 1

    cdef void push(self, Field field) noexcept:
        if self.size < MAX_FIELDS:
            self.fields[self.size] = field
            self.size += 1

    cdef int read_fields(self) except -1:
        cdef int k
        for k in range(2, self.size):
            if self.fields[k].size and self.fields[k].start[0] in b"$*":
                if self.section == ROWS or self.targets.find(self.fields[k]) < 0:
                    self.size = k  # the rest is a comment
                    break
        if not self.size:
            return 0
        if self.section == ROWS:
            return self.read_row()
        return self.read_bound() if self.section == BOUNDS else self.read_entries()

    cdef int read_row(self) except -1:
        """type row"""
        cdef Py_ssize_t row = len(self.rows)
        if self.size != 2 or not self.fields[1].size:
            raise ValueError("expected a row type and a name")
        code = type_code(self.fields[0], ROW_CODES, "row")
        if self.row_table.add(self.fields[1]) < row:
            raise ValueError(f"row {shown(self.fields[1])} is declared twice")
        self.found[0] = Record(self.line, 0.0, 0, row, code)
        return 1

    cdef int read_entries(self) except -1:
        """[owner] row value [row value]"""
        cdef int k, named = self.size % 2, count = self.size // 2
        cdef bint matrix = self.section == COLUMNS
        cdef Field* pairs = &self.fields[named]
        cdef bint owned = named and (self.fields[0].size or len(self.columns))
        if not 1 <= count <= 2 or (matrix and not owned):
            owner = "a column" if matrix else "a set name"
            raise ValueError(f"expected {owner}, then one or two pairs of a row and a value")
        for k in range(count):
            row = self.target(pairs[2 * k])
            self.found[k] = Record(self.line, number(pairs[2 * k + 1]), 0, row, 0)
            if matrix and isinf(self.found[k].value):
                raise ValueError(f"the coefficient {shown(pairs[2 * k + 1])} is not finite")
        if named and self.fields[0].size:  # or else the line continues the one before
            self.owner = self.owners.add(self.fields[0])
        for k in range(count):
            self.found[k].owner = self.owner
            if self.section == RANGES and pairs[2 * k + 1].size > LONG_NUMBER:
                self.long_ranges[self.line, self.found[k].target] = decoded(pairs[2 * k + 1])
        return count

    cdef int read_bound(self) except -1:
        """type [set] column [value]"""
        cdef Field* fields = self.fields
        cdef int size = self.size, code = type_code(fields[0], BOUND_CODES, "bound")
        cdef bint second = size == 3 and self.targets.find(fields[1]) >= 0  # is it a column?
        cdef bint third = size == 3 and self.targets.find(fields[2]) >= 0
        cdef bint valued = code < FIRST_WITHOUT_VALUE or size == 4 or (second and not third)
        cdef bint named = size - valued == 3
        if not 2 <= size - valued <= 3:
            raise ValueError("expected a bound type, a set name, a column and a value")
        if valued and third and not second:
            raise ValueError(f"the {BOUND_TYPES[code]} bound of {shown(fields[2])} has no value")
        value = number(fields[size - 1]) if valued else 0.0
        cdef Field name = fields[1 + named]
        if self.declaring and name.size and self.owners.find(name) < 0:
            self.targets.add(name)
        column = self.target(name)
        if named and fields[1].size:
            self.owner = self.owners.add(fields[1])
        self.found[0] = Record(self.line, value, self.owner, column, code)
        return 1

    cdef int32_t target(self, Field name) except -1:
        cdef int32_t index = self.targets.find(name)
        if index < 0:
            noun, section = ("column", "COLUMNS") if self.section == BOUNDS else ("row", "ROWS")
            raise ValueError(f"{noun} {shown(name)} is not declared in {section}")
        return index


cdef int type_code(Field field, dict codes, str noun) except -1:
    text = decoded(field)
    code = codes.get(text)
    if code is None:
        code = codes.get(text.upper())
    if code is not None:
        return code
    if codes is BOUND_CODES and text.upper() in ("SC", "SI"):
        raise ValueError(f"semi-continuous variables ({text} bounds) are not supported")
    raise ValueError(f"{quote(text)} is not a {noun} type ({', '.join(codes)})")
