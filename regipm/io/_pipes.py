"""Input that cannot be rewound, and whose first bytes may come one at a time."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader, RawIOBase
from typing import IO, Any

from regipm.io._limits import check_size

_HEAD = 8  # bytes that tell any format and encoding
_CHUNK = 1 << 20


class _Rejoined(RawIOBase):
    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe, self._head = pipe, pipe.read(_HEAD)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head[: len(buffer)] or self._pipe.read(len(buffer))
        buffer[: len(data)], self._head = data, self._head[len(data) :]
        return len(data)


def peekable(pipe: IO[bytes]) -> BufferedReader:
    """A stream whose `peek` shows the head of `pipe`. Closing it leaves `pipe` open."""
    return BufferedReader(_Rejoined(pipe))


@contextmanager
def seekable(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """`file`, or a temporary copy of it."""
    if file.seekable():
        yield file
        return
    with tempfile.TemporaryFile() as copy:
        while chunk := file.read(_CHUNK):
            copy.write(chunk)
            check_size(copy.tell())
        yield copy
