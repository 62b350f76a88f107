"""The conventions that turn the sections of an MPS file into a problem.

Each function appends to `notes` whatever it discards or has to assume.
"""

import decimal
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from regipm._kernels.io.fields import quote
from regipm._kernels.io.scanner import BOUND_TYPES, ROW_TYPES
from regipm._types import Array, Mask, Vector
from regipm.io._limits import line_error
from regipm.io._mps_sections import Sections
from regipm.io._names import more_like_it
from regipm.matrix.validate import INFINITE_BOUND
from regipm.problem import Problem

_FREE, _EQUAL, _LESS, _GREATER = map(ROW_TYPES.index, "NELG")

EXACT = decimal.Context(prec=40, traps=[])
"""Arithmetic for ranges, with digits enough to reach any double from a smaller one."""


def interpret(sections: Sections, relax: bool) -> tuple[Problem, list[str]]:
    """The problem, and the warnings that go with it."""
    notes: list[str] = []
    types = sections.records("ROWS")["type"]
    objective = _objective_row(sections, notes)
    constraints = types != _FREE
    matrix = _matrix(sections, notes)
    rhs = _row_entries(sections, "RHS", notes)
    row_lower, row_upper = _row_bounds(sections, rhs, notes)
    lower, upper = _column_bounds(sections, relax, notes)

    constant = rhs[rhs["target"] == objective]
    _refuse(constant, np.isinf(constant["value"]), "the objective's constant is not finite")
    maximize = sections.options.get("OBJSENSE", "MAX" if sections.sense_comment else "") == "MAX"
    if sections.sense_comment and not maximize:
        notes.append(f"line {sections.sense_comment}: OBJSENSE overrules this comment; minimizing")
    if sections.trailer:
        notes.append(f"line {sections.trailer}: the text after ENDATA is ignored")
    problem = Problem(
        matrix[[objective]].toarray()[0] if objective >= 0 else np.zeros(lower.size),
        matrix[np.flatnonzero(constraints)],
        row_lower[constraints],
        row_upper[constraints],
        lower,
        upper,
        offset=0.0 - constant["value"].sum(),
        maximize=maximize,
        row_names=compress(sections.scanner.rows, constraints.tolist()),
        col_names=sections.scanner.columns,
    )
    return problem, notes


def _objective_row(sections: Sections, notes: list[str]) -> int:
    """The N row that OBJNAME names, or else the first; -1 if there is none."""
    rows, names = sections.records("ROWS"), sections.scanner.rows
    free = rows[rows["type"] == _FREE]
    objective = int(free["target"][0]) if free.size else -1
    if name := sections.options.get("OBJNAME"):
        objective = names.index(name) if name in names else -1
        if objective not in free["target"]:
            raise line_error(sections.headers["OBJNAME"], f"OBJNAME {quote(name)} is not an N row")
    _note(notes, free[free["target"] != objective], names, "N row {} is not the objective; dropped")
    return objective


def _matrix(sections: Sections, notes: list[str]) -> Any:
    """The coefficients of all rows, N rows included."""
    entries, rows = sections.records("COLUMNS"), sections.scanner.rows
    shape = len(rows), len(sections.scanner.columns)

    def assemble(entries: Array) -> Any:
        return sparse.csc_array((entries["value"], (entries["target"], entries["owner"])), shape)

    matrix = assemble(entries)
    matrix.sum_duplicates()  # SciPy 1.13.0 does not
    if matrix.nnz < entries.size:
        first = _is_first(entries["owner"].astype(np.int64) * len(rows) + entries["target"])
        _note(notes, entries[~first], rows, "the column repeats row {}; the first value is kept")
        matrix = assemble(entries[first])
    matrix.eliminate_zeros()
    return matrix


def _first_set(sections: Sections, section: str, notes: list[str]) -> Array:
    """The entries of the first set in RHS, RANGES or BOUNDS."""
    entries, sets = sections.records(section), sections.scanner.sets[section]
    later = entries["owner"] > 0
    if later.any():
        notes.append(
            f"line {entries['line'][later][0]}: only the first {section} set, {quote(sets[0])}, "
            f"is used; {quote(sets[1])} is ignored{more_like_it(len(sets) - 2)}"
        )
    return entries[~later]


def _row_entries(sections: Sections, section: str, notes: list[str]) -> Array:
    """At most one entry of RHS or RANGES for each row."""
    entries = _first_set(sections, section, notes)
    first = _is_first(entries["target"])
    repeated = f"{section} repeats row {{}}; the first value is kept"
    _note(notes, entries[~first], sections.scanner.rows, repeated)
    return entries[first]


def _row_bounds(sections: Sections, rhs: Array, notes: list[str]) -> tuple[Vector, Vector]:
    """A range r gives [b, b + |r|] on a G row, or an E row with r > 0; else [b - |r|, b]."""
    types = sections.records("ROWS")["type"]
    b = np.zeros(types.size)
    b[rhs["target"]] = _saturated(rhs["value"])
    lower = np.where((types == _EQUAL) | (types == _GREATER), b, -np.inf)
    upper = np.where((types == _EQUAL) | (types == _LESS), b, np.inf)
    unmeetable = np.isposinf(lower) | np.isneginf(upper)
    _refuse(rhs, unmeetable[rhs["target"]], "no finite value meets this infinite right-hand side")

    ranges = _row_entries(sections, "RANGES", notes)
    on_free = types[ranges["target"]] == _FREE
    _note(notes, ranges[on_free], sections.scanner.rows, "the range on N row {} is ignored")
    ranges = ranges[~on_free]
    rows, r = ranges["target"], _saturated(ranges["value"])
    _refuse(ranges, np.isinf(b[rows]), "a range needs a finite right-hand side")
    upward = (types[rows] == _GREATER) | ((types[rows] == _EQUAL) & (r > 0))
    far = b[rows] + np.where(upward, abs(r), -abs(r))
    if long_ranges := sections.scanner.long_ranges:
        for k, key in enumerate(ranges[["line", "target"]].tolist()):
            if key in long_ranges:
                far[k] = _exact_end(b[rows[k]], long_ranges[key], upward[k])
    upper[rows[upward]] = far[upward]
    lower[rows[~upward]] = far[~upward]
    return lower, upper


def _exact_end(b: float, text: str, upward: bool) -> float:
    """b + |r| or b - |r|, for an r whose digits would be lost in a double."""
    r = EXACT.create_decimal(text.lower().replace("d", "e")).copy_abs()
    return float((EXACT.add if upward else EXACT.subtract)(decimal.Decimal.from_float(b), r))


def _column_bounds(sections: Sections, relax: bool, notes: list[str]) -> tuple[Vector, Vector]:
    """Bounds apply in the file's order, to the default of [0, inf)."""
    names, bounds = sections.scanner.columns, _first_set(sections, "BOUNDS", notes)
    marked, every = _marked_integer(sections), sections.records("BOUNDS")
    late = every[every["target"] > sections.records("COLUMNS")["owner"].max(initial=-1)]
    _note(notes, late[_is_first(late["target"])], names, "column {} is declared only in BOUNDS")

    def of_type(*types: str) -> Mask:
        return np.isin(bounds["type"], [BOUND_TYPES.index(name) for name in types])

    def side(values: Vector, applies: Mask, default: float) -> tuple[Vector, Array]:
        """One bound of every column, and the entries that set it."""
        entries = bounds[applies]
        entries["value"] = values[applies]
        last = entries[_is_first(entries["target"][::-1])[::-1]]
        bound = np.full(len(names), default)
        bound[last["target"]] = last["value"]
        lost = np.isfinite(entries["value"]) & (entries["value"] != bound[entries["target"]])
        _note(notes, entries[lost], names, "this bound of {} is replaced by a later one")
        return bound, last

    if not relax:
        cause = "the model has integer variables; relax=True reads its linear relaxation"
        _refuse(marked, np.ones(marked.size, bool), cause)
        _refuse(bounds, of_type("UI", "LI", "BV"), cause)

    value, binary = _saturated(bounds["value"]), of_type("BV")
    low = np.select([of_type("FR", "MI"), binary], [-np.inf, 0.0], value)
    high = np.select([of_type("FR", "PL"), binary], [np.inf, 1.0], value)
    lower, lows = side(low, of_type("LO", "LI", "MI", "FX", "FR", "BV"), 0.0)
    upper, highs = side(high, of_type("UP", "UI", "PL", "FX", "FR", "BV"), np.inf)
    _refuse(lows, np.isposinf(lows["value"]), "no finite value meets this infinite lower bound")
    _refuse(highs, np.isneginf(highs["value"]), "no finite value meets this infinite upper bound")

    negative = highs[(highs["value"] < 0) & ~np.isin(highs["target"], lows["target"])]
    lower[negative["target"]] = -np.inf
    _note(notes, negative, names, "{} has a negative upper bound, so its lower one becomes -inf")

    unbounded = marked[~np.isin(marked["target"], bounds["target"])]
    upper[unbounded["target"]] = 1.0
    _note(notes, unbounded, names, "the integer column {} has no bounds, so it gets [0, 1]")
    return lower, upper


def _marked_integer(sections: Sections) -> Array:
    """The first entry of each column between integer markers, with the column as its target."""
    entries = sections.records("COLUMNS")
    if not sections.markers:
        return entries[:0]
    integer = np.array([False, *sections.markers.values()])
    entries = entries[integer[np.searchsorted(list(sections.markers), entries["line"])]]
    entries["target"] = entries["owner"]
    return entries[_is_first(entries["target"])]


def _saturated(values: Vector) -> Vector:
    return np.where(abs(values) >= INFINITE_BOUND, np.copysign(np.inf, values), values)


def _is_first(keys: Array) -> Mask:
    """True where a key occurs for the first time."""
    first = np.zeros(keys.size, bool)
    first[np.unique(keys, return_index=True)[1]] = True
    return first


def _refuse(entries: Array, bad: Mask, cause: str) -> None:
    if bad.any():
        raise line_error(entries["line"][bad][0], cause)


def _note(notes: list[str], entries: Array, names: list[str], message: str) -> None:
    """One warning for all of `entries`; `{}` in `message` is the first one's target."""
    if entries.size:
        name = quote(names[entries["target"][0]])
        notes.append(
            f"line {entries['line'][0]}: {message.format(name)}{more_like_it(entries.size - 1)}"
        )
