"""Compressed streams, known by their first bytes when read and by their suffix when written."""

import bz2
import gzip
import lzma
import os
import zlib
from contextlib import nullcontext
from io import BufferedReader
from typing import Any, BinaryIO

from regipm.io._limits import check_size

COMPRESSIONS = {".gz": (b"\x1f\x8b", gzip), ".bz2": (b"BZh", bz2), ".xz": (b"\xfd7zXZ\0", lzma)}

DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError)
"""What the decompressors raise on bad data."""

_GZIP_LEVEL = 6  # the gzip command's default; Python's 9 is several times slower for little gain


def decompressing(file: BufferedReader) -> Any:
    """The content of `file`, as a buffered binary stream."""
    for magic, module in COMPRESSIONS.values():
        if file.peek().startswith(magic):
            return module.open(file, "rb")
    if file.seekable():
        check_size(os.fstat(file.fileno()).st_size)
    return file


def compressing(file: BinaryIO, suffix: str) -> Any:
    """A context for writing to `file` as `suffix` asks; it leaves `file` open."""
    if suffix == ".gz":  # with no name or time in the header, so that equal models give equal bytes
        return gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0)
    return COMPRESSIONS[suffix][1].open(file, "wb") if suffix in COMPRESSIONS else nullcontext(file)
