"""The names of a file's rows and columns, numbered."""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcmp

from regipm._kernels.io.fields cimport Field, borrowed, decoded

import secrets

import numpy as np

cdef enum:
    KEY_BYTES = 8  # a name of up to this size is its own key

cdef uint64_t SPREAD = secrets.randbits(64) | 1  # random, so that no file always collides


@cython.final
cdef class Names:
    """Names in order of appearance, in a hash table that needs no string object for a look-up."""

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
