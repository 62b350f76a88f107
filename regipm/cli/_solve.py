"""``regipm solve``: read, solve, report."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from regipm import plot
from regipm.cli import _exit
from regipm.cli._reports import as_csv, as_json, summary
from regipm.io import read
from regipm.io._atomic import replacing
from regipm.io._mps_writer import basis_text
from regipm.solver import solve


def run(given: Namespace, options: dict[str, Any]) -> int:
    _check_outputs(given.file, [path for path in (given.solution, given.basis, given.plot) if path])
    figure = _blank_figure(given.plot) if given.plot else None
    problem = read(given.file, relax=given.relax)
    result = solve(problem, verbose=not (given.quiet or given.json), **options)
    if given.solution:
        with replacing(given.solution) as file:
            file.write(as_csv(problem, result).encode())
    if given.basis and result.basis:
        with replacing(given.basis) as file:
            file.writelines(line.encode() for line in basis_text(problem, result.basis))
    if figure is not None:
        with replacing(given.plot) as file:
            plot.convergence(result, figure).savefig(file, format=given.plot.suffix[1:].lower())
    if given.json:
        print(as_json(problem, result))
    elif given.quiet:
        print(summary(result))
    if given.basis and not result.basis:
        print(f"regipm: no basis was reached, so {given.basis} is not written", file=sys.stderr)
        return _exit.OF_STATUS[result.status] or _exit.ERROR
    return _exit.OF_STATUS[result.status]


def _check_outputs(model: Path, outputs: list[Path]) -> None:
    """Refuse what cannot or should not be written now, and not after a long solve."""
    taken = {model.resolve(): "the model"}
    for path in outputs:
        target = path.resolve()
        if target in taken:
            raise ValueError(f"{path}: writing there would overwrite {taken[target]}")
        if target.is_dir():
            raise ValueError(f"{path} is a folder")
        if not target.parent.is_dir():
            raise ValueError(f"{path}: there is no folder {path.parent}")
        taken[target] = "another output"


def _blank_figure(path: Path) -> Any:
    figure = plot._new_figure()
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{path}: the name of a plot must end in a format such as .png or .svg")
    return figure
