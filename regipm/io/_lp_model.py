"""The conventions that turn the statements of an LP file into a problem."""

import math
from array import array
from collections import Counter
from typing import TypeAlias

import numpy as np
from scipy import sparse

from regipm._kernels.io.fields import quote
from regipm.io._limits import MAX_REPEATS, check_growth, line_error
from regipm.io._lp_tokens import UPPER_HALF
from regipm.io._names import more_like_it
from regipm.matrix.validate import INFINITE_BOUND, unused
from regipm.problem import Problem

Terms: TypeAlias = dict[int, float]
Limits: TypeAlias = dict[str, float]
"""The number after each of "<", ">" and "=" that applies."""


class _Numbering(dict[str, int]):
    def __missing__(self, name: str) -> int:
        self[name] = len(self)
        return self[name]


class Model:
    """Variables are numbered as they first appear."""

    def __init__(self, relax: bool) -> None:
        self.columns, self.repeats, self._relax = _Numbering(), 0, relax
        self.omits_infinite_bounds = False
        """OR-Tools writes every finite lower bound, and no infinite one."""
        self._objective: tuple[bool, Terms, float] = False, {}, 0.0
        self._names: list[str] = []
        self._starts, self._indices, self._values = array("q", [0]), array("q"), array("d")
        self._row_lower, self._row_upper = array("d"), array("d")
        self._prints: set[int] = set()  # of the rows so far
        self._last_terms: Terms = {}
        self._in_rows = 0
        self._bounds: tuple[dict[str, tuple[int, float]], ...] = {}, {}  # each with its line
        self._integers: dict[tuple[str, bool], int] = {}
        self._notes: dict[str, str] = {}
        self._noted: Counter[str] = Counter()

    @property
    def entries(self) -> int:
        """Those that are no `repeats`."""
        return self._in_rows + len(self.columns)

    def repeat(self, line: int, count: int = 1) -> None:
        self.repeats += count
        if self.repeats > MAX_REPEATS + self.entries:
            check_growth(0, line, self.entries, self.repeats)

    def note(self, line: int, message: str, name: str = "") -> None:
        """One warning for each kind of `message`, in which `{}` is the first one's `name`."""
        self._notes.setdefault(message, f"line {line}: {message.format(quote(name))}")
        self._noted[message] += 1

    def set_objective(self, line: int, maximize: bool, terms: Terms, constant: float) -> None:
        _require_finite(line, terms | {-1: constant})
        self._objective = maximize, terms, constant

    def add_row(self, line: int, name: str, terms: Terms, limits: Limits) -> None:
        _require_finite(line, terms)
        lower, upper = _ends(line, limits)
        is_half = bool(self._names) and name == self._names[-1] + UPPER_HALF
        if is_half and terms == self._last_terms and -lower == self._row_upper[-1] == math.inf:
            self._row_upper[-1] = upper
            return
        if (print_ := hash((name, lower, upper, *terms, *terms.values()))) in self._prints:
            self.repeat(line, len(terms) + 1)
        else:
            self._prints.add(print_)
            self._in_rows += len(terms) + 1
        self._names.append(name)
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        self._indices.extend(terms)
        self._values.extend(terms.values())
        self._starts.append(len(self._values))
        self._last_terms = terms

    def add_bounds(self, line: int, name: str, limits: Limits) -> None:
        self.columns[name]
        for bounds, side, value in zip(self._bounds, "><", _ends(line, limits), strict=True):
            if side in limits or "=" in limits:
                earlier_line, earlier = bounds.get(name, (0, math.inf))
                if earlier != value and math.isfinite(earlier):
                    self.note(earlier_line, "this bound of {} is replaced by a later one", name)
                self.repeat(line, name in bounds)
                bounds[name] = line, value

    def add_integer(self, line: int, name: str, binary: bool) -> None:
        if not self._relax:
            cause = "the model has integer variables; relax=True reads its linear relaxation"
            raise line_error(line, cause)
        self.columns[name]
        self.repeat(line, (name, binary) in self._integers)
        self._integers[name, binary] = line

    def problem(self) -> tuple[Problem, list[str]]:
        (maximize, terms, constant), n = self._objective, len(self.columns)
        c = np.zeros(n)
        c[list(terms)] = list(terms.values())
        parts = (np.asarray(part) for part in (self._values, self._indices, self._starts))
        A = sparse.csr_array(tuple(parts), (len(self._names), n)).tocsc()
        A.eliminate_zeros()
        taken = set(self._names)
        problem = Problem(
            c,
            A,
            self._row_lower,
            self._row_upper,
            *self._column_bounds(),
            offset=constant,
            maximize=maximize,
            row_names=[name or unused(f"R{i}", taken) for i, name in enumerate(self._names)],
            col_names=self.columns,
        )
        return problem, [note + more_like_it(self._noted[k] - 1) for k, note in self._notes.items()]

    def _column_bounds(self) -> tuple[list[float], list[float]]:
        (lows, highs), columns = self._bounds, self.columns
        lower, upper = [0.0] * len(columns), [math.inf] * len(columns)
        for name, (_, value) in lows.items():
            lower[columns[name]] = value
        for name, (line, value) in highs.items():
            upper[columns[name]] = value
            if name not in lows and (value < 0 or self.omits_infinite_bounds):
                lower[columns[name]] = -math.inf
                cause = "a negative upper bound" if value < 0 else "only an upper bound in OR-Tools"
                self.note(line, f"{{}} has {cause}, so its lower one becomes -inf", name)
        for (name, binary), line in self._integers.items():
            if binary:
                j = columns[name]
                if any(math.isfinite(end) and not 0 <= end <= 1 for end in (lower[j], upper[j])):
                    self.note(line, "the binary {} has a bound outside [0, 1]; both apply", name)
                lower[j], upper[j] = max(lower[j], 0.0), min(upper[j], 1.0)
        return lower, upper


def _ends(line: int, limits: Limits) -> tuple[float, float]:
    lower = limits.get(">", limits.get("=", -math.inf))
    upper = limits.get("<", limits.get("=", math.inf))
    if not (lower < INFINITE_BOUND and upper > -INFINITE_BOUND):
        raise line_error(line, "no finite value meets this infinite bound")
    return (
        lower if lower > -INFINITE_BOUND else -math.inf,
        upper if upper < INFINITE_BOUND else math.inf,
    )


def _require_finite(line: int, terms: Terms) -> None:
    if not all(map(math.isfinite, terms.values())):
        raise line_error(line, "a coefficient or constant is not finite")
