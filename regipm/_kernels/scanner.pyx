"""The data lines of an MPS file, as numeric records.

A line is read as free MPS, split at blanks. Where that makes no sense it is read by the columns
of fixed MPS, and once a line has needed this, the columns are tried first.
"""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport fma, isinf
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport strtod
from libc.string cimport memchr, memcmp, memcpy

import re
import secrets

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

cdef struct Field:  # UTF-8 text, borrowed from a string
    const char* start
    Py_ssize_t size

cdef enum Section:
    ROWS, COLUMNS, RHS, RANGES, BOUNDS

cdef enum:
    FIRST_WITHOUT_VALUE = 5  # FR and the bound types after it need no value
    MAX_FIELDS = 7  # more than a valid line has
    KEY_BYTES = 8  # a name of up to this size is its own key
    CARD = 72  # the columns of a card before its sequence number
    LONG_NUMBER = 32  # characters; a double never needs more than 24
    WHOLE_DIGITS = 18  # a 64-bit integer holds so many digits
    EXACT_POWER = 22  # the last power of ten that a double holds

cdef tuple SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
cdef dict ROW_CODES = {name: code for code, name in enumerate(ROW_TYPES)}
cdef dict BOUND_CODES = {name: code for code, name in enumerate(BOUND_TYPES)}
cdef double[EXACT_POWER + 1] POWERS = [float(f"1e{k}") for k in range(EXACT_POWER + 1)]
cdef uint64_t SPREAD = secrets.randbits(64) | 1  # random, so that no file always collides
cdef double DOUBT = 1e-12  # far above the relative error of two roundings
NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.A | re.I)


@cython.final
cdef class Scanner:
    """Numbers the names of one file and collects the packed records of each section."""

    cdef readonly list rows, columns
    cdef readonly dict sets, records, long_ranges
    cdef Names row_table, column_table
    cdef Names owners, targets  # the names that the section defines, and those that it refers to
    cdef Section section
    cdef bint fixed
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
        column = self.target(fields[1 + named])
        value = number(fields[size - 1]) if valued else 0.0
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


# Names

cdef struct Slot:
    uint64_t key
    int32_t size
    int32_t index  # -1 in a vacant slot


@cython.final
cdef class Names:
    """Names in order of appearance, in a hash table that needs no string object for a look-up."""

    cdef list names
    cdef Slot[::1] slots  # a power of two of them, at most half in use

    def __init__(self):
        self.names = []
        self.slots = vacant_slots(8)

    cdef int32_t find(self, Field name) except -2:
        """The index of `name`, or -1."""
        return self.slot(name, key_of(name)).index

    cdef int32_t add(self, Field name) except -1:
        """The index of `name`, which is appended if it is new."""
        cdef uint64_t key = key_of(name)
        cdef Slot* slot = self.slot(name, key)
        if slot.index >= 0:
            return slot.index
        self.names.append(decoded(name))
        slot[0] = Slot(key, name.size, len(self.names) - 1)
        if 2 * len(self.names) > self.slots.shape[0]:
            self.grow()
        return len(self.names) - 1

    cdef Slot* slot(self, Field name, uint64_t key) except NULL:
        """The slot that holds `name`, or the vacant one where it belongs."""
        cdef Py_ssize_t mask = self.slots.shape[0] - 1, k = home(key) & mask
        cdef Field held
        while self.slots[k].index >= 0:
            if self.slots[k].key == key and self.slots[k].size == name.size:
                if name.size <= KEY_BYTES:
                    break
                held = borrowed(self.names[self.slots[k].index])
                if not memcmp(held.start, name.start, name.size):
                    break
            k = (k + 1) & mask
        return &self.slots[k]

    cdef int grow(self) except -1:
        cdef Slot[::1] old = self.slots, new = vacant_slots(2 * old.shape[0])
        cdef Py_ssize_t j, k, mask = new.shape[0] - 1
        for j in range(old.shape[0]):
            if old[j].index >= 0:
                k = home(old[j].key) & mask
                while new[k].index >= 0:
                    k = (k + 1) & mask
                new[k] = old[j]
        self.slots = new
        return 0


cdef vacant_slots(Py_ssize_t count):
    return np.full(2 * count, -1, np.int64).view([("key", "u8"), ("size", "i4"), ("index", "i4")])


cdef inline uint64_t key_of(Field name) noexcept:
    """The bytes of a short name, which spare a look at the string; a hash of a longer one."""
    cdef uint64_t key = 0, base = 256 if name.size <= KEY_BYTES else SPREAD
    cdef Py_ssize_t k
    for k in range(name.size):
        key = key * base + <uint8_t>name.start[k]
    return key


cdef inline Py_ssize_t home(uint64_t key) noexcept:
    """Where the search for `key` begins: the high half of a product is the well mixed one."""
    key *= SPREAD
    return ((key ^ (key >> 32)) * SPREAD) >> 33


# Fields

cdef struct Card:
    const char* column[CARD + 2]  # where each column starts; the last holds the rest of the line
    const char* end


cdef Card card_of(Field text) noexcept:
    """Columns count characters, not bytes, and a tab reaches the next multiple of 8."""
    cdef Card card
    cdef const char* at = text.start
    cdef int k
    card.end = card.column[CARD + 1] = text.start + text.size
    for k in range(CARD + 1):
        card.column[k] = at
        if at < card.end and (at[0] != c"\t" or k % 8 == 7):
            at += 1
            while at < card.end and at[0] & 0xC0 == 0x80:  # a continuation byte of UTF-8
                at += 1
    return card


cdef Field cut(const Card* card, int first, int last) noexcept:
    """Columns first + 1 to last, without blanks at either end."""
    cdef const char* start = min(card.column[first], card.end)
    cdef const char* end = min(card.column[last], card.end)
    while start < end and is_blank(start[0]):
        start += 1
    while start < end and is_blank((end - 1)[0]):
        end -= 1
    return Field(start, end - start)


cdef inline bint is_blank(char letter) noexcept:
    return letter == c" " or c"\t" <= letter <= c"\f"


cdef inline Field borrowed(str text) except *:
    cdef Field field
    field.start = PyUnicode_AsUTF8AndSize(text, &field.size)
    return field


cdef inline str decoded(Field field):
    return field.start[:field.size].decode("utf-8")


cdef str shown(Field field):
    return quote(decoded(field))


cpdef str quote(str text):
    return repr(text if len(text) <= 40 else text[:37] + "...")


# Numbers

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
