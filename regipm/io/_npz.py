"""A problem as a NumPy archive of plain arrays; docs/files.md lists its members."""

import math
import sys
import textwrap
import zipfile
from tokenize import TokenError
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from regipm._host.memory import require_memory
from regipm._kernels.io.fields import quote
from regipm._types import Array
from regipm.io._compression import DAMAGE
from regipm.io._limits import check_size
from regipm.problem import Problem

MAGIC = b"PK\x03\x04"

VERSION = 1
"""Raised with any change to the members or their meaning. Older versions stay readable."""

_VECTORS = ("c", "row_lower", "row_upper", "lower", "upper")
_NAMES = ("row_names", "col_names")
_SPARSE_PARTS = ("data", "indices", "indptr")
_SPARSE_FORMATS = {"csc": sparse.csc_array, "csr": sparse.csr_array}

# zipfile raises RuntimeError for encryption and unknown methods; NumPy tokenizes a header.
_DAMAGE = (*DAMAGE, zipfile.BadZipFile, RuntimeError, UnicodeError, TokenError, SyntaxError)
_CAUSE_WIDTH = 100  # zipfile may quote thousands of bytes


def write_npz(problem: Problem, file: BinaryIO) -> None:
    """Store the arrays as they are: uncompressed, in their own precision and order."""
    members: dict[str, Any] = {"regipm_version": VERSION}
    members |= {key: getattr(problem, key) for key in (*_VECTORS, "offset", "maximize")}
    if sparse.issparse(problem.A):
        members |= {f"A_{part}": getattr(problem.A, part) for part in (*_SPARSE_PARTS, "format")}
    else:
        members["A"] = problem.A
    for key in _NAMES:
        if (names := getattr(problem, key)) is not None:
            if any(name.endswith("\0") for name in names):
                raise ValueError(f"NPZ cannot hold {key} that end in a null character")
            members[key] = np.array(names, dtype=str)
    np.savez(file, **members)


def read_npz(file: IO[bytes]) -> Problem:
    """The problem in an archive, which must hold nothing else."""
    try:
        with zipfile.ZipFile(file) as archive:
            return _problem(_Members(archive))
    except _DAMAGE as error:
        cause = textwrap.shorten(str(error), _CAUSE_WIDTH) or "it ends early"
        raise ValueError(f"damaged or truncated NPZ file: {cause}") from None


class _Members:
    """The arrays of an archive that are still to be read."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        entries = archive.infolist()
        check_size(sum(e.file_size for e in entries if e.compress_type != zipfile.ZIP_STORED))
        require_memory(sum(entry.file_size for entry in entries), "the content of the NPZ file")
        self._archive = archive
        self.unread = {entry.filename.removesuffix(".npy"): entry for entry in entries}

    def array(self, key: str, kinds: str, ndim: int) -> Array:
        """A member, whose header is checked before any memory is allocated for it."""
        if key not in self.unread:
            raise ValueError(f"the array {key!r} is missing")
        entry = self.unread.pop(key)
        with self._archive.open(entry) as stream:
            try:
                old = npy.read_magic(stream) == (1, 0)
                header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
                shape, _, dtype = header(stream)
            except (ValueError, TypeError):
                raise ValueError(f"{key!r} is not a NumPy array") from None
            if dtype.kind not in kinds or len(shape) != ndim or not dtype.itemsize:
                raise ValueError(f"the array {key!r} cannot have type {dtype} and shape {shape}")
            if math.prod(shape) * dtype.itemsize != entry.file_size - stream.tell():
                raise ValueError(f"the array {key!r} does not have the size of its shape {shape}")
            stream.seek(0)
            array = npy.read_array(stream, allow_pickle=False)
        if dtype.kind == "U" and (np.frombuffer(array, f"{dtype.str[0]}u4") > sys.maxunicode).any():
            raise ValueError(f"the array {key!r} is not valid text")
        return array


def _problem(members: _Members) -> Problem:
    if "regipm_version" not in members.unread:
        raise ValueError("this archive has no 'regipm_version'; it is not from regipm.write")
    version = members.array("regipm_version", "iu", 0).item()
    if version != VERSION:
        advice = "; upgrade regipm" if version > VERSION else ""
        raise ValueError(f"NPZ format version {version}, but this regipm reads {VERSION}{advice}")
    fields: dict[str, Any] = {key: members.array(key, "fiu", 1) for key in _VECTORS}
    fields |= {key: members.array(key, "U", 1).tolist() for key in _NAMES if key in members.unread}
    fields["offset"] = members.array("offset", "fiu", 0).item()
    fields["maximize"] = members.array("maximize", "b", 0).item()
    fields["A"] = _matrix(members, (fields["row_lower"].size, fields["c"].size))
    if members.unread:
        raise ValueError(f"{quote(next(iter(members.unread)))} is no part of a problem")
    return Problem(**fields)


def _matrix(members: _Members, shape: tuple[int, int]) -> Any:
    if "A_format" not in members.unread:
        A = members.array("A", "fiu", 2)
        if A.shape != shape:
            raise ValueError(f"A has shape {A.shape}, but row_lower and c call for {shape}")
        return A
    layout = members.array("A_format", "U", 0).item()
    if layout not in _SPARSE_FORMATS:
        raise ValueError(f"A_format must be 'csc' or 'csr', not {quote(layout)}")
    data = members.array("A_data", "f", 1).astype(np.float64, copy=False)
    indices, indptr = members.array("A_indices", "i", 1), members.array("A_indptr", "i", 1)
    if indptr[-1:].tolist() != [data.size] or (np.diff(indptr) < 0).any():
        raise ValueError("A_indptr must rise to the size of A_data")
    return _SPARSE_FORMATS[layout]((data, indices, indptr), shape)
