"""A textbook simplex method in rational arithmetic. It shares no code with regipm."""

import math
from fractions import Fraction


def solve(case):
    """The status of a `Case`, and its optimum if it has one."""
    n = len(case.c)
    units = [[float(j == k) for j in range(n)] for k in range(n)]
    lines = [
        *zip(case.A.tolist(), case.row_lower, case.row_upper, strict=True),
        *zip(units, case.lower, case.upper, strict=True),
    ]
    # Every bound is a row a x <= b, and x is the difference of two nonnegative vectors.
    rows = [
        [Fraction(sign * side * entry) for side in (1, -1) for entry in a]
        + [Fraction(sign * bound)]
        for a, lower, upper in lines
        for sign, bound in ((-1, lower), (1, upper))
        if math.isfinite(bound)
    ]
    costs = [Fraction(side * cost) for side in (1, -1) for cost in case.c]
    return _Dictionary(rows, costs).solve()


class _Dictionary:
    """Row i says: basic[i] + the row times the nonbasic variables = its last entry."""

    def __init__(self, rows, costs):
        # One more variable, -1, relaxes every row, and the first phase minimizes it.
        self.rows = [[*row[:-1], Fraction(-1), row[-1]] for row in rows]
        self.costs = [*costs, Fraction(0), Fraction(0)]
        self.relaxation = [Fraction(0)] * len(costs) + [Fraction(1), Fraction(0)]
        self.nonbasic = [*range(len(costs)), -1]
        self.basic = [len(costs) + i for i in range(len(rows))]

    def solve(self):
        worst = min(range(len(self.rows)), key=lambda i: self.rows[i][-1], default=None)
        if worst is not None and self.rows[worst][-1] < 0:
            self.pivot(worst, len(self.nonbasic) - 1)
            self.minimize(self.relaxation)
            if self.relaxation[-1]:
                return "infeasible", None
            if -1 in self.basic:
                i = self.basic.index(-1)
                self.pivot(i, next(j for j, a in enumerate(self.rows[i][:-1]) if a))
        if not self.minimize(self.costs, barred=-1):
            return "unbounded", None
        return "optimal", float(-self.costs[-1])

    def minimize(self, costs, barred=None):
        """Bland's rule. False if the cost falls without end."""
        while True:
            names = [(v, j) for j, v in enumerate(self.nonbasic) if costs[j] < 0 and v != barred]
            if not names:
                return True
            j = min(names)[1]
            ratios = [(r[-1] / r[j], self.basic[i], i) for i, r in enumerate(self.rows) if r[j] > 0]
            if not ratios:
                return False
            self.pivot(min(ratios)[2], j)

    def pivot(self, i, j):
        row = self.rows[i]
        pivot, row[j] = row[j], Fraction(1)
        row[:] = [a / pivot for a in row]
        for other in (*self.rows, self.costs, self.relaxation):
            if other is not row and (factor := other[j]):
                other[j] = 0
                other[:] = [a - factor * b for a, b in zip(other, row, strict=True)]
        self.basic[i], self.nonbasic[j] = self.nonbasic[j], self.basic[i]
