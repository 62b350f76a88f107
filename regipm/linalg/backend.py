"""The seam between the iterations and the linear algebra.

A back end solves, for a scaled matrix A and positive diagonals D and E,

    [ -D  A' ] [x]   [r_d]
    [  A  E  ] [y] = [r_p].

Vectors are stacked: the entries for the columns of A, then those for its rows.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from regipm._types import Vector


class Tolerance(NamedTuple):
    """The 2-norm of the error that each block of equations may carry."""

    dual: float
    primal: float
    leeway: float = 1e3
    """A residual of more than this many tolerances spoils the step, and is worth a costly cure."""
    grace: float = 1.0
    """A solve that has become slow may stop at this many tolerances."""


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


class Cascade:
    """A cheap back end, with sturdier ones in reserve that are built when it fails.

    The trouble often passes, so the cheap one is tried again after ever longer pauses.
    """

    def __init__(self, first: Backend, *reserves: Callable[[], Backend]) -> None:
        self.first, self._built, self._reserves = first, [first], reserves
        self._level, self._pause, self._waited = 0, 1, 0

    def restart(self) -> None:
        self._level, self._pause, self._waited = 0, 1, 0
        for backend in self._built:
            backend.restart()

    @property
    def precision(self) -> str:
        return self._built[self._level].precision

    @property
    def solves_per_factor(self) -> float:
        return self._built[self._level].solves_per_factor

    def factor(self, diagonal: Vector) -> None:
        self._diagonal = diagonal
        self._waited += 0 < self._level == len(self._reserves)
        if self._waited >= self._pause:
            self._level, self._pause, self._waited = 0, 2 * self._pause, 0
        self._built[self._level].factor(diagonal)

    def solve(self, rhs: Vector, tol: Tolerance) -> Solution:
        best = self._built[self._level].solve(rhs, tol)
        while not best.excess <= tol.leeway and self._level < len(self._reserves):
            if self._level + 1 == len(self._built):
                self._built.append(self._reserves[self._level]())
            self._level += 1
            backend = self._built[self._level]
            backend.factor(self._diagonal)
            best = min(backend.solve(rhs, tol), best, key=lambda found: found.excess)
        return best
