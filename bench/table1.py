"""Table 1 of the paper: 14 Netlib models treated as dense, with the paper's figures beside ours."""

import argparse
import statistics
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

from reference import Reference
from report import (
    OBJECTIVE_TOL,
    alternate,
    data_folder,
    mean_ratio,
    print_machine,
    read_table,
    relative_error,
)

import regipm

ITERATION_ALLOWANCE = 1.3  # times the paper's count


class Published(NamedTuple):
    double_iterations: int
    double_seconds: float
    mixed_iterations: int
    mixed_seconds: float
    mean_cg_steps: float
    switch: int | None


PAPER = {
    "bnl2": Published(58, 22.93, 58, 17.28, 3.18, 48),
    "d2q06c": Published(52, 19.87, 52, 16.34, 3.69, 31),
    "degen3": Published(30, 3.79, 30, 3.15, 4.77, 10),
    "maros-r7": Published(25, 29.21, 25, 19.08, 2.12, None),
    "qap12": Published(30, 33.61, 31, 30.68, 3.69, 15),
    "sctap2": Published(23, 1.47, 23, 0.97, 1.28, 17),
    "sctap3": Published(23, 2.91, 23, 2.03, 1.75, 19),
    "ship12l": Published(30, 3.43, 30, 2.77, 1.50, 17),
    "ship12s": Published(30, 2.54, 30, 2.06, 1.88, 17),
    "stocfor2": Published(47, 12.83, 51, 12.28, 0.95, 18),
    "truss": Published(31, 4.47, 31, 3.61, 3.47, 16),
    "woodw": Published(133, 19.71, 142, 20.20, 1.45, 20),
    "cre-a": Published(52, 74.86, 55, 58.78, 3.77, 30),
    "cre-c": Published(54, 54.95, 61, 42.28, 1.74, 30),
}
VARIANTS = {
    "double": {"precision": "double"},
    "mixed": {"precision": "mixed"},
    "numpy": {"linear_solver": Reference},
}
HEADER = """\
The paper's figures are in brackets; its times are from another machine.

                        double                mixed
model         m     n   iterations  seconds   iterations  seconds   CG steps      switch     \
speed-up      error   NumPy: seconds, speed-up"""


def dense_model(data: Path, name: str) -> tuple[regipm.Problem, float]:
    """A model with its matrix as an array, and its optimum."""
    (row,) = (row for row in read_table(data / "reference.csv") if row["name"] == name)
    lp = regipm.read(data / row["set"] / f"{name}.mps.xz")
    bounds = lp.row_lower, lp.row_upper, lp.lower, lp.upper
    return regipm.Problem(lp.c, lp.A.toarray(), *bounds, offset=lp.offset), float(row["objective"])


def switch_point(result: regipm.Result) -> int | None:
    """The last iteration in single precision, if double precision follows it."""
    return next((step.iteration - 1 for step in result.history if step.precision == "double"), None)


def misses(name: str, results: dict[str, regipm.Result], optimum: float) -> list[str]:
    found = []
    for variant, result in results.items():
        published = (
            PAPER[name].double_iterations if variant == "double" else PAPER[name].mixed_iterations
        )
        error = relative_error(result.objective, optimum)
        if result.status != "optimal" or not error <= OBJECTIVE_TOL:
            found.append(f"{name}, {variant}: {result.status}, objective off by {error:.1e}")
        elif variant != "numpy" and result.iterations > ITERATION_ALLOWANCE * published:
            found.append(f"{name}, {variant}: {result.iterations} iterations against {published}")
    return found


def line(name: str, lp: regipm.Problem, optimum: float, seconds: dict, results: dict) -> str:
    paper, double, mixed = PAPER[name], results["double"], results["mixed"]
    columns = lp.shape[1] + int((lp.row_lower < lp.row_upper).sum())
    cg = statistics.fmean(
        [s.cg_iterations for s in mixed.history if s.precision != "double"] or [0]
    )
    switch, published_switch = (
        "-" if k is None else k for k in (switch_point(mixed), paper.switch)
    )
    error = max(relative_error(result.objective, optimum) for result in (double, mixed))
    text = (
        f"{name:9} {lp.shape[0]:5} {columns:5}   "
        f"{double.iterations:4} ({paper.double_iterations:3}) {seconds['double']:8.2f}   "
        f"{mixed.iterations:4} ({paper.mixed_iterations:3}) {seconds['mixed']:8.2f}   "
        f"{cg:4.2f} ({paper.mean_cg_steps:4.2f})   {switch:>3} ({published_switch:>2})   "
        f"{seconds['double'] / seconds['mixed']:4.2f} "
        f"({paper.double_seconds / paper.mixed_seconds:4.2f})   {error:.0e}"
    )
    if "numpy" in seconds:
        text += f"   {seconds['numpy']:14.2f} {seconds['numpy'] / seconds['mixed']:9.2f}"
    return text


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", default=list(PAPER), choices=PAPER)
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--no-reference", action="store_true", help="skip the NumPy transcription")
    args, data = parser.parse_args(), data_folder()
    variants = [name for name in VARIANTS if name != "numpy" or not args.no_reference]
    print_machine()
    print(HEADER)
    times, missed = [], []
    for name in args.models:
        lp, optimum = dense_model(data, name)
        calls = {v: partial(regipm.solve, lp, preset="paper", **VARIANTS[v]) for v in variants}
        seconds, results = alternate(calls, args.runs)
        print(line(name, lp, optimum, seconds, results))
        times.append(seconds)
        missed += misses(name, results, optimum)
    published = [PAPER[name].double_seconds / PAPER[name].mixed_seconds for name in args.models]
    print(f"\nmixed against double, in the paper: {mean_ratio(published)}")
    for other in (variant for variant in variants if variant != "mixed"):
        print(f"mixed against {other}: {mean_ratio([t[other] / t['mixed'] for t in times])}")
    print(*missed or ["Every optimum and iteration count is within its allowance."], sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
