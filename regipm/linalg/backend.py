"""The seam between the iterations and the linear algebra.

A back end solves, for a scaled matrix A and positive diagonals D and E,

    [ -D  A' ] [x]   [r_d]
    [  A  E  ] [y] = [r_p].

Vectors are stacked: the entries for the columns of A, then those for its rows.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from regipm._types import Vector


class Tolerance(NamedTuple):
    """The 2-norm of the error that each block of equations may carry."""

    dual: float
    primal: float


class Solution(NamedTuple):
    v: Vector
    excess: float
    """The residual reached, as a multiple of the tolerance: at most 1 if the solve succeeded."""
    steps: int
    """The number of Krylov steps."""


class Backend(Protocol):
    @property
    def precision(self) -> str:
        """The rung of the current factorization."""

    @property
    def solves_per_factor(self) -> float:
        """How many solves cost as much as one factorization."""

    def factor(self, diagonal: Vector) -> None:
        """Prepare for solves with the stacked diagonal [D; E]. A failure shows in the residual."""

    def solve(self, rhs: Vector, tol: Tolerance) -> Solution: ...

    def restart(self) -> None:
        """Forget what earlier diagonals taught, because a new run of iterations begins."""


HOPELESS = 1e3
"""Tolerances are set well below what a step needs; this far above one, the step is spoilt."""


class Cascade:
    """A cheap back end, replaced by a sturdier one for the rest of a run once it fails."""

    def __init__(self, first: Backend, *reserves: Callable[[], Backend]) -> None:
        self._first, self._reserves = first, reserves
        self.restart()

    def restart(self) -> None:
        self._current = self._first
        self._unused: Iterable[Callable[[], Backend]] = iter(self._reserves)
        self._first.restart()

    @property
    def precision(self) -> str:
        return self._current.precision

    @property
    def solves_per_factor(self) -> float:
        return self._current.solves_per_factor

    def factor(self, diagonal: Vector) -> None:
        self._diagonal = diagonal
        self._current.factor(diagonal)

    def solve(self, rhs: Vector, tol: Tolerance) -> Solution:
        best = self._current.solve(rhs, tol)
        if best.excess <= HOPELESS:
            return best
        for build in self._unused:
            self._current = build()
            self._current.factor(self._diagonal)
            best = min(self._current.solve(rhs, tol), best, key=lambda found: found.excess)
            if best.excess <= HOPELESS:
                break
        return best
