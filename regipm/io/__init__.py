"""Problems in files: MPS and the LP format, plain or compressed, and NPZ."""

import os
import warnings
from pathlib import Path

from regipm.io._atomic import replacing
from regipm.io._compression import COMPRESSIONS, compressing
from regipm.io._formats import read_stream
from regipm.io._lp_writer import lp_names, lp_text
from regipm.io._mps_writer import mps_text
from regipm.io._npz import write_npz
from regipm.io._pipes import peekable
from regipm.problem import Problem

__all__ = ["read", "write"]


def read(path: str | os.PathLike[str], *, relax: bool = False) -> Problem:
    """Read a problem from an MPS, LP or NPZ file; its content tells which.

    Parameters
    ----------
    path : str or path
        The file. MPS and LP files may be compressed by gzip, bzip2 or xz.
    relax : bool
        Whether to drop the integrality of variables. Otherwise an integer model is refused.

    Returns
    -------
    Problem
        With the file's names. The matrix of an MPS or LP file is sparse.

    Raises
    ------
    ValueError
        With the line and the cause, if the file is damaged or is no linear program.

    Warns
    -----
    UserWarning
        For whatever a convention of the format discards or assumes.

    Examples
    --------
    >>> import pathlib, tempfile, regipm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.lp")
    ...     _ = path.write_text("Maximize\\n 3 x + 2 y\\nSubject To\\n x + y <= 4\\nEnd")
    ...     problem = regipm.read(path)
    >>> problem.col_names, regipm.solve(problem).objective
    (('x', 'y'), 12.0)
    """
    name = os.fsdecode(path)
    with open(name, "rb") as file:
        return read_stream(file if file.seekable() else peekable(file), name, relax)


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a problem to a file, from which `read` restores every number exactly.

    Parameters
    ----------
    problem : Problem
    path : str or path
        It ends in ``.mps`` or ``.lp``, either of which ``.gz``, ``.bz2`` or ``.xz`` may follow, or
        in ``.npz``. An existing file is replaced in one step, and is left as it was on a failure.

    Raises
    ------
    ValueError
        If MPS cannot hold a name or a row.

    Warns
    -----
    UserWarning
        If names are replaced because the LP format cannot hold them.

    Examples
    --------
    >>> import pathlib, tempfile, regipm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.mps.gz")
    ...     regipm.write(regipm.Problem.standard([1, 2], [[1, 1]], [3]), path)
    ...     regipm.read(path)
    <Problem: minimize, 1 rows, 2 variables, 2 nonzeros>
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
    target = Path(os.fsdecode(path))
    name = target.name.lower()
    compression = next((suffix for suffix in COMPRESSIONS if name.endswith(suffix)), "")
    if name.endswith(".npz"):
        with replacing(target) as file:
            write_npz(problem, file)
        return
    if name.endswith(".mps" + compression):
        text = mps_text(problem)
    elif name.endswith(".lp" + compression):
        rows, columns, note = lp_names(problem)
        if note:
            warnings.warn(f"{target}: {note}", stacklevel=2)
        text = lp_text(problem, rows, columns)
    else:
        raise ValueError(
            f"{target}: the name must end in .mps or .lp, with or without .gz, .bz2 or .xz, "
            "or in .npz"
        )
    with replacing(target) as file, compressing(file, compression) as stream:
        stream.writelines(piece.encode() for piece in text)
