"""Seeded random LPs whose answer is known by construction.

Data are small integers, scaled only by powers of two, so every planted relation holds exactly.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from regipm import Problem

INF = np.inf
EVERY_BOUND = ("free", "lower", "upper", "box", "fixed")


@dataclass(frozen=True)
class Case:
    """An LP to minimize, in dense parts, and what is known of it."""

    c: np.ndarray
    A: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    status: str | None = None  # None where it is not known
    objective: float | None = None
    unit: float = 1.0  # an objective smaller than this is judged as if it had this size
    unique: bool = False  # whether x, y and z are the only optimal ones

    def problem(self, *, maximize=False, offset=0.0, storage=np.asarray):
        c = -self.c if maximize else self.c
        bounds = self.row_lower, self.row_upper, self.lower, self.upper
        return Problem(c, storage(self.A), *bounds, offset=offset, maximize=maximize)

    def linprog_arguments(self):
        equal = self.row_lower == self.row_upper
        below, above = ~equal & (self.row_upper < INF), ~equal & (self.row_lower > -INF)
        return {
            "c": self.c,
            "A_ub": np.vstack([self.A[below], -self.A[above]]),
            "b_ub": np.r_[self.row_upper[below], -self.row_lower[above]],
            "A_eq": self.A[equal],
            "b_eq": self.row_upper[equal],
            "bounds": np.column_stack([self.lower, self.upper]),
        }

    def with_rows(self, A, lower, upper, **known):
        rows = {
            "row_lower": np.r_[self.row_lower, lower],
            "row_upper": np.r_[self.row_upper, upper],
        }
        return replace(self, A=np.vstack([self.A, A]), **rows, unique=False, **known)

    def with_columns(self, c, A, lower, upper, **known):
        box = {"lower": np.r_[self.lower, lower], "upper": np.r_[self.upper, upper]}
        A = np.column_stack([self.A, A])
        return replace(self, c=np.r_[self.c, c], A=A, **box, unique=False, **known)

    def in_units(self, rows=1.0, columns=1.0):
        """The same LP with each row multiplied by `rows`, and x divided by `columns`."""
        return replace(
            self,
            c=self.c * columns,
            A=self.A * np.reshape(rows, (-1, 1)) * columns,
            row_lower=self.row_lower * rows,
            row_upper=self.row_upper * rows,
            lower=self.lower / columns,
            upper=self.upper / columns,
        )


def integers(rng, *shape, size=9):
    return rng.integers(-size, size + 1, shape).astype(float)


def positive(rng, *shape, size=9):
    return rng.integers(1, size + 1, shape).astype(float)


def powers_of_two(rng, shape, decades):
    """Factors that spread over so many decades."""
    reach = round(decades * np.log2(10) / 2)
    return 2.0 ** rng.integers(-reach, reach + 1, shape)


def planted(rng, A, *, rows=EVERY_BOUND, columns=EVERY_BOUND, active=0.6, weak=0.0, x=None):
    """An LP on `A` with a planted optimum.

    A share `active` of the inequalities is tight there, and a share `weak` of those has a zero
    multiplier. `rows` and `columns` are the kinds of bound to draw from; "sign" is x >= 0.
    """
    m, n = A.shape
    row_kinds, kinds = rng.choice(rows, m), rng.choice(columns, n)
    tight_rows, tight = rng.random(m) < active, rng.random(n) < active
    if x is None:
        x = np.where(kinds == "sign", positive(rng, n) * ~tight, integers(rng, n))
    return _around(rng, A, x, (row_kinds, tight_rows), (kinds, tight), weak)


def _around(rng, A, x, rows, columns, weak):
    row_lower, row_upper, y = _bounds_around(rng, A @ x, *rows, weak)
    lower, upper, z = _bounds_around(rng, x, *columns, weak)
    c = A.T @ y + z
    return Case(c, A, row_lower, row_upper, lower, upper, "optimal", float(c @ x))


def _bounds_around(rng, value, kinds, tight, weak):
    """Bounds of the given kinds that `value` meets, and multipliers of the sign that fits."""
    size = value.size
    fixed, signed = kinds == "fixed", kinds == "sign"
    tight = np.where(signed, value == 0, fixed | (tight & (kinds != "free")))
    side = np.select(
        [signed | (kinds == "lower"), kinds == "upper"], [1, -1], rng.choice([-1, 1], size)
    )
    side = side * tight
    lower = np.where(fixed | (side > 0), value, value - positive(rng, size))
    upper = np.where(fixed | (side < 0), value, value + positive(rng, size))
    lower[np.isin(kinds, ("free", "upper"))] = -INF
    upper[np.isin(kinds, ("free", "lower", "sign"))] = INF
    lower[signed] = 0
    return lower, upper, side * positive(rng, size) * (rng.random(size) >= weak)


def with_conflict(rng, case, margin=1.0, *, use_bounds=True):
    """`case` and a row that asks a combination of its constraints to miss by `margin`."""
    y = _signs(rng, case.row_lower > -INF, case.row_upper < INF)
    z = _signs(rng, case.lower > -INF, case.upper < INF) * use_bounds
    least = sum(
        weights[weights > 0] @ lower[weights > 0] + weights[weights < 0] @ upper[weights < 0]
        for weights, lower, upper in (
            (y, case.row_lower, case.row_upper),
            (z, case.lower, case.upper),
        )
    )
    return case.with_rows(y @ case.A + z, -INF, least - margin, status="infeasible", objective=None)


def with_ray(rng, case, gain=1.0):
    """`case` and a variable that undoes a direction's effect on the rows, at a profit of `gain`."""
    direction = _signs(rng, case.upper == INF, case.lower == -INF)
    known = {"status": "unbounded", "objective": None} if gain else {}
    return case.with_columns(-case.c @ direction - gain, -case.A @ direction, 0, INF, **known)


def _signs(rng, may_be_positive, may_be_negative):
    weights = integers(rng, may_be_positive.size, size=3)
    either = np.where(np.where(weights > 0, may_be_positive, may_be_negative), weights, -weights)
    return either * (may_be_positive | may_be_negative)


def _matrix(rng):
    m, n = rng.integers(1, rng.choice([6, 20, 50]), 2)
    return integers(rng, m, n) * (rng.random((m, n)) < rng.choice([0.2, 0.5, 1.0]))


def _kinds(rng):
    """Bounds of every kind, or those of the standard form, the inequality form, or a box."""
    rows, columns = [
        (EVERY_BOUND, EVERY_BOUND),
        (EVERY_BOUND, (*EVERY_BOUND, "sign")),
        (("fixed",), ("sign",)),
        (("upper",), ("free",)),
        (("upper", "fixed"), ("sign", "box")),
    ][rng.integers(5)]
    return {"rows": rows, "columns": columns}


def vertex(rng):
    """A nondegenerate optimum: as many tight rows as variables off their bounds."""
    m, n = rng.integers(1, 25, 2)
    basic = rng.integers(1, min(m, n) + 1)
    tight_rows, tight = rng.permutation(m) < basic, rng.permutation(n) >= basic
    A = integers(rng, m, n)
    while np.linalg.cond(A[tight_rows][:, ~tight]) > 100:  # so that tol bounds the error in x
        A = integers(rng, m, n)
    rows, columns = (
        (
            np.where(
                on, rng.choice(EVERY_BOUND[1:], on.size), rng.choice(EVERY_BOUND[:-1], on.size)
            ),
            on,
        )
        for on in (tight_rows, tight)
    )
    return replace(_around(rng, A, integers(rng, n), rows, columns, weak=0), unique=True)


def degenerate(rng):
    active, weak = rng.choice([0.3, 0.7, 1.0]), rng.choice([0, 0.3, 0.8])
    return planted(rng, _matrix(rng), **_kinds(rng), active=active, weak=weak)


def rank_deficient(rng):
    """A product of thin factors, with some rows and columns repeated."""
    m, n = rng.integers(2, 30, 2)
    rank = rng.integers(1, min(m, n))
    A = integers(rng, m, rank, size=3) @ integers(rng, rank, n, size=3)
    A = A[rng.integers(m, size=m)][:, rng.integers(n, size=n)] * rng.choice([-2, -1, 1], n)
    return planted(rng, A, **_kinds(rng), weak=rng.choice([0, 0.3]))


def _feasible(rng):
    return (vertex, degenerate, rank_deficient)[rng.integers(3)](rng)


def infeasible(rng):
    return with_conflict(rng, _feasible(rng), 2.0 ** rng.integers(-3, 5))


def unbounded(rng):
    return with_ray(rng, _feasible(rng), 2.0 ** rng.integers(-3, 5))


def doubly_infeasible(rng):
    return with_conflict(rng, unbounded(rng), use_bounds=False)


def badly_scaled(rng):
    case = (_feasible, _feasible, infeasible, unbounded)[rng.integers(4)](rng)
    rows, columns = (powers_of_two(rng, size, rng.choice([2, 4, 6])) for size in case.A.shape)
    return replace(case.in_units(rows, columns), unique=False)


def unplanned(rng):
    """Costs and right-hand sides moved at random, so that any status may result."""
    case = degenerate(rng)
    m, n = case.A.shape
    shift = integers(rng, m) * rng.integers(2)
    moved = {"row_lower": case.row_lower + shift, "row_upper": case.row_upper + shift}
    return replace(case, c=integers(rng, n), **moved, status=None, objective=None)


KINDS = (
    vertex,
    degenerate,
    rank_deficient,
    badly_scaled,
    infeasible,
    unbounded,
    doubly_infeasible,
    unplanned,
)
_STORAGES = (np.ascontiguousarray, np.asfortranarray, sparse.csr_array, sparse.csc_array)


def kind_of(seed):
    return KINDS[seed % len(KINDS)]


def random_lp(seed):
    """A case, and the keywords of `Case.problem` with which to pose it."""
    rng = np.random.default_rng(seed)
    case = kind_of(seed)(rng)
    return case, {
        "maximize": bool(rng.integers(2)),
        "offset": float(integers(rng) * rng.integers(2)),
        "storage": _STORAGES[rng.integers(len(_STORAGES))],
    }
