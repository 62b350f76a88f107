"""A problem in the part of the LP format that its readers agree on.

Few read a range, so that becomes two rows, which `read` joins again. The objective lists every
variable, because a reader numbers them as they appear.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from math import inf

from regipm._kernels.io.fields import quote
from regipm.io._lp_tokens import SECTIONS, UPPER_HALF
from regipm.io._mps_writer import entries_by_column
from regipm.io._names import more_like_it, names_of
from regipm.matrix.validate import unused
from regipm.problem import Problem

_LONGEST = 255 - len(UPPER_HALF)
_STEM = 200  # of a name that is replaced, which leaves room for a number
_WIDTH = 100  # of a line, unless one term is longer
_NO_LIMIT = "-1e30"
_BRACKETS = str.maketrans("[]", "()")
_FORBIDDEN = re.compile(r"""[^\w!"#$%&(),.;?@`'{}|~]""")
# Some readers take a keyword for one wherever it stands, and the start of "inflow" for a number.
_MISREAD = re.compile(
    rf"[\d.;]|inf|nan|(?:{'|'.join(SECTIONS.values())}|free|subject|such|s[12]|)$", re.IGNORECASE
)


def lp_names(problem: Problem) -> tuple[list[str], list[str], str]:
    """Names for the rows and the columns that the format can hold, and a warning if any differ."""
    given = names_of(problem)
    rows, columns = map(_holdable, given)
    pairs = zip([*given[0], *given[1]], rows + columns, strict=True)
    if not (changed := [pair for pair in pairs if pair[0] != pair[1]]):
        return rows, columns, ""
    old, new = map(quote, changed[0])
    note = f"the LP format cannot hold the name {old}; it is written as {new}"
    return rows, columns, note + more_like_it(len(changed) - 1)


def lp_text(problem: Problem, rows: Sequence[str], columns: Sequence[str]) -> Iterator[str]:
    """The file, in pieces."""
    yield "Maximize\n" if problem.maximize else "Minimize\n"
    costs = [f"{c:+} {name}" for c, name in zip(problem.c.tolist(), columns, strict=True)]
    constant = [f"{problem.offset:+}"] if problem.offset else []
    yield _wrapped(unused("obj", set(rows)), costs + constant)
    yield "Subject To\n"
    limits = problem.row_lower.tolist(), problem.row_upper.tolist()
    nothing = [f"0 {columns[0]}" if columns else "0"]
    for name, lower, upper, entries in zip(
        rows, *limits, entries_by_column(problem.A, transposed=True), strict=True
    ):
        terms = [f"{value:+} {columns[j]}" for j, value in entries] or nothing
        for suffix, relation in zip(("", UPPER_HALF), _relations(lower, upper), strict=False):
            yield _wrapped(name + suffix, [*terms, relation])
    yield "Bounds\n"
    limits = problem.lower.tolist(), problem.upper.tolist()
    yield "".join(map(_bound, columns, *limits))
    yield "End\n"


def _holdable(names: Sequence[str]) -> list[str]:
    def cleaned(name: str) -> str:
        fits = len(name) <= _LONGEST
        name = _FORBIDDEN.sub("_", (name if fits else name[:_STEM]).translate(_BRACKETS))
        name = name[:-1] if name.endswith(UPPER_HALF) else name
        return "_" + name[:_STEM] if _MISREAD.match(name) else name

    stems = [cleaned(name) for name in names]
    kept = {name: k for k, name in reversed(list(enumerate(names))) if name == stems[k]}
    for k, stem in enumerate(stems):
        if kept.setdefault(stem, k) != k:
            stems[k] = unused(f"{stem[:_STEM]}_{k}", kept)
            kept[stems[k]] = k
    return stems


def _relations(lower: float, upper: float) -> list[str]:
    if lower == upper:
        return [f"= {lower}"]
    sides = [f">= {lower}"] * (lower > -inf) + [f"<= {upper}"] * (upper < inf)
    return sides or [f">= {_NO_LIMIT}"]


def _bound(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f" {name} = {lower}\n"
    if upper < inf:
        return f" {lower} <= {name} <= {upper}\n"
    return f" {name} free\n" if lower == -inf else f" {name} >= {lower}\n" if lower else ""


def _wrapped(label: str, words: Iterable[str]) -> str:
    parts, used = [f" {label}:"], len(label) + 2
    for word in words:
        if (used := used + len(word) + 1) > _WIDTH:
            parts.append("\n ")
            used = len(word) + 2
        parts.append(" " + word)
    return "".join(parts) + "\n"
