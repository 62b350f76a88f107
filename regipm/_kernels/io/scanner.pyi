import numpy as np

ROW_TYPES: tuple[str, ...]
BOUND_TYPES: tuple[str, ...]
RECORD: np.dtype[np.void]

class Scanner:
    rows: list[str]
    columns: list[str]
    sets: dict[str, list[str]]
    """The set names of RHS, RANGES and BOUNDS."""
    records: dict[str, bytearray]
    """The bytes of an array of `RECORD`, for each section."""
    long_ranges: dict[tuple[int, int], str]
    """The text of each range with more digits than a double holds, by line and row."""

    def begin(self, section: str) -> None:
        """Enter one of the sections in `records`."""

    def scan(self, lines: list[str], start: int, first_line: int) -> tuple[int, str]:
        """Read `lines[start:]` up to a line that is not data; return its index, and why not."""
