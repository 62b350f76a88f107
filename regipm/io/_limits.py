"""How much a file may ask of the reader. Each limit is far above what real models need."""

MAX_SIZE = 8 << 30
"""Decompressed size: some 200 million nonzeros of MPS."""

MAX_LINE = 1 << 16
"""Characters in a line, which holds at most three names and two numbers."""

MAX_FILLER = 16 << 20
"""Characters beyond those that the entries read so far account for. This stops an endless run of
comments, blanks or repeats long before `MAX_SIZE` would."""

ENTRY_ALLOWANCE = 4 << 10
"""Characters that one entry accounts for; a usual one takes 40."""

LINE_WEIGHT = 128
"""Lines count as this many characters if they are shorter, since each one takes time to read."""


def check_size(size: int) -> None:
    """Refuse a file whose content is known to reach `size`."""
    if size > MAX_SIZE:
        raise ValueError(f"the content exceeds the limit of {MAX_SIZE / 2**30:g} GiB")
