"""From the bytes of a file to numbered lines, a block at a time."""

import codecs
import re
from collections.abc import Iterable, Iterator
from io import BufferedReader, TextIOWrapper
from typing import NamedTuple

from regipm.io._compression import DAMAGE, decompressing
from regipm.io._limits import MAX_LINE, check_size, line_error

_PIECE = MAX_LINE  # so that only a line which began in an earlier piece can be too long

# A byte that is not UTF-8 is decoded to a lone surrogate, and then read as Latin-1.
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


class Block(NamedTuple):
    """Consecutive lines, without their ends."""

    first_line: int
    lines: list[str]
    size: int  # characters in the file so far
    cut: bool = False  # the file stops in the middle of this line


def pieces_of_text(file: BufferedReader) -> Iterator[str]:
    """The text of a file in any supported compression, encoding and line ending."""
    line = 1
    try:
        stream = decompressing(file)
        encoding = _encoding(stream.peek(4))
        errors = "surrogateescape" if encoding == "utf-8" else "strict"
        with TextIOWrapper(stream, encoding, errors) as reader:
            while text := reader.read(_PIECE):
                if "\0" in text:
                    line += text.count("\n", 0, text.index("\0"))
                    raise line_error(line, "binary data; this is not an MPS or LP file")
                yield _repaired(text)
                line += text.count("\n")
    except (UnicodeError, *DAMAGE) as error:
        if isinstance(error, OSError) and error.errno:
            raise  # the fault is the system's, not the file's
        raise ValueError(f"damaged or truncated at line {line} or later: {error}") from None


def blocks_of_lines(pieces: Iterable[str], longest: int) -> Iterator[Block]:
    """The lines in the `pieces`, none of which may be longer than `longest`."""
    line, size, length = 1, 0, 0
    unfinished: list[str] = []
    for text in pieces:
        check_size(size := size + (len(text) or _PIECE))  # an empty one held only byte-order marks
        lines = text.split("\n")
        unfinished.append(lines[0])
        if (length := length + len(lines[0])) > longest:
            raise line_error(line, f"longer than the limit of {longest:,} characters")
        if len(lines) > 1 or not text:
            lines[0] = "".join(unfinished)
            unfinished, length = lines[-1:], len(lines.pop())
            yield Block(line, lines, size)
            line += len(lines)
    if last := "".join(unfinished).rstrip("\x1a"):  # DOS marks the end of a file so
        yield Block(line, [last], size, cut=True)


def _encoding(head: bytes) -> str:
    """The encoding that a byte-order mark, or the zero byte of a first ASCII letter, reveals."""
    for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if head.startswith(codecs.encode("\ufeff", name)):
            return name
    zeros = [byte == 0 for byte in head[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else "utf-8"


def _repaired(text: str) -> str:
    """`text` with Latin-1 where it was not UTF-8, less byte-order marks and no-break spaces."""
    if text.isascii():
        return text
    text = _ESCAPED_BYTE.sub(lambda byte: chr(ord(byte[0]) & 0xFF), text)
    return text.replace("\ufeff", "").replace("\N{NO-BREAK SPACE}", " ")
