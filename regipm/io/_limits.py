"""How much a file may ask of the reader. Each limit is far above what real models need."""

from regipm._host.memory import require_memory

MAX_SIZE = 8 << 30
"""Decompressed size: some 200 million nonzeros of MPS."""

MAX_LINE = 1 << 16
"""Characters in a line of MPS, which holds at most three names and two numbers."""

MAX_LP_LINE = 64 << 20
"""And in one of the LP format, where some writers put a whole row."""

MAX_FILLER = 16 << 20
"""Characters beyond those that the entries read so far account for. This stops an endless run of
comments or blanks long before `MAX_SIZE` would."""

ENTRY_ALLOWANCE = 4 << 10
"""Characters that one entry accounts for; a usual one takes 40."""

LINE_WEIGHT = 128
"""Lines count as this many characters if they are shorter, since each one takes time to read."""

MAX_REPEATS = 1 << 18
"""Entries that repeat others, beyond one for each that does not."""

_PEAK_BYTES_PER_ENTRY = 80  # its record, and the copies made while the matrix is assembled


def line_error(line: int, cause: str) -> ValueError:
    """The error for a file that is refused at `line`."""
    return ValueError(f"line {line}: {cause}")


def check_size(size: int) -> None:
    """Refuse a file whose content is known to reach `size`."""
    if size > MAX_SIZE:
        raise ValueError(f"the content exceeds the limit of {MAX_SIZE / 2**30:g} GiB")


def check_growth(size: int, line: int, entries: int, repeats: int) -> None:
    """Refuse a file that grows while its model does not, or whose model outgrows the memory."""
    if max(size, LINE_WEIGHT * line) > MAX_FILLER + ENTRY_ALLOWANCE * entries:
        limit = f"{MAX_FILLER / 2**20:g} MiB or {MAX_FILLER // LINE_WEIGHT:,} lines"
        raise line_error(line, f"comments, blanks and repeats exceed the limit of {limit}")
    if repeats > MAX_REPEATS + entries:
        raise line_error(line, f"repeats exceed the limit of {MAX_REPEATS:,} more than the entries")
    total = entries + repeats
    require_memory(_PEAK_BYTES_PER_ENTRY * total, "a model of {:,} entries or more", total)
