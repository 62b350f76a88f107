"""Which reader the content of a file calls for."""

import warnings
from io import BufferedReader
from itertools import chain

from regipm.io._limits import MAX_LINE, MAX_LP_LINE
from regipm.io._lp_reader import read_lp
from regipm.io._lp_tokens import starts_as_lp
from regipm.io._mps_meaning import interpret
from regipm.io._mps_sections import parse
from regipm.io._npz import MAGIC, read_npz
from regipm.io._pipes import seekable
from regipm.io._text import blocks_of_lines, pieces_of_text
from regipm.problem import Problem


def read_stream(file: BufferedReader, name: str, relax: bool) -> Problem:
    """What `read` does, for an open file. Errors and warnings start with its `name`."""
    try:
        if file.peek().startswith(MAGIC):
            with seekable(file) as archive:
                return read_npz(archive)
        rest = pieces_of_text(file)
        head = next(rest, "")
        if starts_as_lp(head):
            problem, notes = read_lp(blocks_of_lines(chain([head], rest), MAX_LP_LINE), relax)
        else:
            problem, notes = interpret(parse(blocks_of_lines(chain([head], rest), MAX_LINE)), relax)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    for note in notes:
        warnings.warn(f"{name}: {note}", stacklevel=3)
    return problem
