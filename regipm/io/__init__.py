"""Problems in files: MPS, plain or compressed, and NPZ."""

import os
import warnings
from pathlib import Path

from regipm.io._atomic import replacing
from regipm.io._compression import COMPRESSIONS, compressing
from regipm.io._mps_meaning import interpret
from regipm.io._mps_sections import parse
from regipm.io._mps_writer import mps_text
from regipm.io._npz import MAGIC, read_npz, write_npz
from regipm.io._text import blocks_of_lines
from regipm.problem import Problem

__all__ = ["read", "write"]


def read(path: str | os.PathLike[str], *, relax: bool = False) -> Problem:
    """Read an MPS file (plain, gzip, bzip2 or xz) or an NPZ file; its content tells which.

    A model with integer variables needs `relax=True`, which drops their integrality. A file that
    is damaged or is not a linear program raises ValueError with the line and the cause. Whatever
    the conventions of MPS discard, such as a second set of bounds, is reported by a UserWarning.
    """
    name = os.fsdecode(path)
    with open(name, "rb") as file:
        try:
            if file.peek().startswith(MAGIC):
                return read_npz(file)
            problem, notes = interpret(parse(blocks_of_lines(file)), relax)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    for note in notes:
        warnings.warn(f"{name}: {note}", stacklevel=2)
    return problem


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a file that `read` restores exactly: .mps, .mps.gz, .mps.bz2, .mps.xz or .npz.

    An existing file is replaced in one step, and is left as it was if writing fails.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
    target = Path(os.fsdecode(path))
    name = target.name.lower()
    if name.endswith((".mps", *(f".mps{suffix}" for suffix in COMPRESSIONS))):
        with replacing(target) as file, compressing(file, Path(name).suffix) as stream:
            stream.writelines(piece.encode() for piece in mps_text(problem))
    elif name.endswith(".npz"):
        with replacing(target) as file:
            write_npz(problem, file)
    else:
        raise ValueError(f"{target}: the name must end in .mps, .mps.gz, .mps.bz2, .mps.xz or .npz")
