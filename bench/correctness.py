"""Count the right answers on the outside collections, beside the peers.

A peer is judged on its status and objective. regipm must also prove its status to an independent
check. All get their models from regipm's reader, so refusals in `formats` count for it alone.
"""

import argparse
import json
import statistics
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from peers import PEERS
from report import OBJECTIVE_TOL, data_folder, print_machine, read_table, relative_error
from table1 import PAPER
from worker import CORES, Outcome, Worker, as_problem

import regipm

SETS = ("netlib", "infeasible", "kennington", "hard", "formats")
TIME_SHIFT = 0.010  # seconds added to each time, so that the tiniest models do not rule the mean
STATUS_OF_CODE = {2: "infeasible", 3: "unbounded"}


class Model(NamedTuple):
    name: str
    path: Path
    expected: str | float  # a status, "refused", or the optimum


def models(data: Path, collection: str) -> Iterator[Model]:
    folder = data / collection
    if collection == "hard":
        for path in sorted(folder.glob("*.json")):
            model = json.loads(path.read_text())
            yield Model(path.stem, path, STATUS_OF_CODE.get(model["status"]) or model["fun"])
    elif collection == "formats":
        for row in read_table(folder / "expected.csv"):
            path, word = folder / row["file"], row["expected"]
            yield Model(path.stem, path, word if word.isalpha() else float(word))
    elif collection == "infeasible":
        for path in sorted(folder.glob("*.mps.xz")):
            yield Model(path.name.removesuffix(".mps.xz"), path, "infeasible")
    else:
        for row in read_table(data / "reference.csv"):
            if row["set"] == collection:
                yield Model(row["name"], folder / f"{row['name']}.mps.xz", float(row["objective"]))


def load(path: Path, shuffle: int | None) -> regipm.Problem:
    if path.suffix == ".json":
        lp = as_problem(json.loads(path.read_text()))
    else:
        lp = regipm.read(path, relax=True)
    if shuffle is None:
        return lp
    rows, columns = map(np.random.default_rng(shuffle).permutation, lp.shape)
    bounds = lp.row_lower[rows], lp.row_upper[rows], lp.lower[columns], lp.upper[columns]
    A = lp.A[rows][:, columns]
    return regipm.Problem(lp.c[columns], A, *bounds, offset=lp.offset, maximize=lp.maximize)


def mistake(model: Model, outcome: Outcome) -> str:
    """What is wrong with an outcome; nothing if it is right."""
    if model.expected == "refused":
        return "" if outcome.status == "refused" else "not refused"
    if outcome.status != (model.expected if isinstance(model.expected, str) else "optimal"):
        return outcome.fault or outcome.status
    if not isinstance(model.expected, str):
        unit = 0.0 if model.path.suffix == ".json" else 1.0
        error = relative_error(outcome.objective, model.expected, unit)
        if not error <= OBJECTIVE_TOL:
            return f"objective off by {error:.1e}"
    return outcome.fault


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--sets", nargs="+", default=SETS, choices=SETS)
    add("--models", nargs="+", help="just these, by name")
    peers = ["highs-ipx", "highs-hipo", "clarabel", "piqp-sparse"]
    add("--peers", nargs="*", default=peers, choices=PEERS, help="none: regipm alone")
    add("--shuffle", type=int, nargs="?", const=0, metavar="SEED", help="permute rows and columns")
    add("--limit", type=float, default=30.0, help="seconds a model, for every solver")
    add("--threads", type=int, default=CORES)
    add("--options", type=json.loads, default={}, help="for regipm, as JSON")
    add("-v", "--verbose", action="store_true", help="a line a model, not only regipm's misses")
    return parser.parse_args()


def main() -> int:
    args, data = arguments(), data_folder()
    print_machine()
    workers = {"regipm": Worker("regipm", args.threads, **args.options)}
    workers |= {peer: Worker(peer, args.threads) for peer in args.peers}
    results: dict[str, dict[Model, dict[str, Outcome]]] = {}
    for collection in args.sets:
        for model in models(data, collection):
            if args.models and model.name not in args.models:
                continue
            source = partial(load, model.path, args.shuffle)
            solvers = ["regipm"] if model.expected == "refused" else workers
            outcomes = {solver: workers[solver].run(source, args.limit) for solver in solvers}
            results.setdefault(collection, {})[model] = outcomes
            if args.verbose or mistake(model, outcomes["regipm"]):
                cells = (
                    f"{solver} {o.seconds:.3f} s, {o.iterations} it, {mistake(model, o) or 'right'}"
                    for solver, o in outcomes.items()
                )
                print(f"{collection + '/' + model.name:24}", " | ".join(cells))
    summarize(results, list(workers), args.limit)
    return int(any(mistake(m, o["regipm"]) for rows in results.values() for m, o in rows.items()))


def summarize(
    results: dict[str, dict[Model, dict[str, Outcome]]], solvers: list[str], limit: float
) -> None:
    print(f"\n{'right answers':28}", *(f"{solver:>12}" for solver in solvers))
    for collection, rows in results.items():
        marks = ([not mistake(m, o[s]) for m, o in rows.items() if s in o] for s in solvers)
        print(f"{collection:28}", *(f"{f'{sum(right)} of {len(right)}':>12}" for right in marks))
    if netlib := results.get("netlib"):
        # A wrong answer counts with the time that it took, and a crash with the limit.
        means = {
            solver: statistics.geometric_mean(
                np.fmin(outcomes[solver].seconds, limit) + TIME_SHIFT
                for outcomes in netlib.values()
            )
            for solver in solvers
        }
        print(
            f"{'netlib mean of time + 10 ms':28}", *(f"{1e3 * t:9.1f} ms" for t in means.values())
        )
        if "clarabel" in means:
            share = means["regipm"] / means["clarabel"]
            print(f"\nregipm's geometric mean is {share:.2f} of Clarabel's")
    counts = [
        o["regipm"].iterations
        for rows in results.values()
        for m, o in rows.items()
        if m.name in PAPER
    ]
    if counts:
        print(f"\n{sum(counts)} iterations on {len(counts)} of the paper's {len(PAPER)} models")


if __name__ == "__main__":
    sys.exit(main())
