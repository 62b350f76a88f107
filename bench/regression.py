"""`models.quantile_regression` against scikit-learn's `QuantileRegressor`.

The tables in $REGIPM_DATA/real are included if that folder exists.
"""

import argparse
import os
from functools import partial
from pathlib import Path

import numpy as np
from report import OBJECTIVE_TOL, alternate, mean_ratio, print_machine, relative_error
from sklearn.linear_model import QuantileRegressor

from regipm.models import quantile_regression

QUANTILE = 0.75
SHAPES = ["1000x20", "3000x50", "3000x200", "10000x50"]
TARGETS = {"communities_crime": "ViolentCrimesPerPop", "randhie": "lnmeddol"}


def synthetic(shapes):
    rng = np.random.default_rng(0)
    for shape in shapes:
        X = rng.standard_normal(tuple(map(int, shape.split("x"))))
        yield "synthetic", X, X @ rng.standard_normal(X.shape[1]) + rng.standard_t(3, len(X))


def real():
    for name, target in TARGETS.items():
        path = Path(os.environ.get("REGIPM_DATA", "")) / "real" / f"{name}.csv"
        if path.is_file():
            column = path.read_text().splitlines()[0].split(",").index(target)
            table = np.genfromtxt(path, delimiter=",", skip_header=1)
            table = table[np.isfinite(table).all(axis=1)]
            yield name, np.delete(table, column, axis=1), table[:, column]


def compare(name, X, y, penalty, runs):
    """Print one row, and return the speed-up if the two agree."""
    peer = QuantileRegressor(quantile=QUANTILE, alpha=penalty)
    ours = partial(quantile_regression, X, y, QUANTILE, penalty=penalty)
    seconds, fits = alternate({"ours": ours, "peer": partial(peer.fit, X, y)}, runs)
    r = y - peer.predict(X)
    loss = np.maximum(QUANTILE * r, (QUANTILE - 1) * r).mean() + penalty * np.abs(peer.coef_).sum()
    error, ratio = relative_error(fits["ours"].objective, loss), seconds["peer"] / seconds["ours"]
    print(
        f"| {name} | {len(X)} x {X.shape[1]} | {penalty:g} | {seconds['ours']:.3f} "
        f"| {seconds['peer']:.3f} | {ratio:.1f}x | {error:.0e} |"
    )
    return ratio if fits["ours"].status == "optimal" and error <= OBJECTIVE_TOL else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shapes", nargs="*", default=SHAPES, metavar="ROWSxCOLUMNS")
    parser.add_argument("--no-real", action="store_true")
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    print_machine()
    print("| Data | Shape | Penalty | regipm, s | scikit-learn, s | Speed-up | Difference |")
    print("|---" * 7 + "|")
    cases = [*synthetic(args.shapes), *([] if args.no_real else real())]
    ratios = [compare(*case, penalty, args.runs) for case in cases for penalty in (0.0, 0.01)]
    print(f"\n{mean_ratio(list(filter(None, ratios)))}; {ratios.count(None)} disagree")
    return int(None in ratios)


if __name__ == "__main__":
    raise SystemExit(main())
