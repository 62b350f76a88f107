"""The plain data that the layers of the solver hand to one another."""

from typing import NamedTuple

from regipm._types import Vector

HUGE = 1e8
"""From this size on, a cost may only forbid a choice, and a bound may only mean "no limit"."""


class Program(NamedTuple):
    """Minimize c'x + offset with the stacked vector [x; A x] between `lower` and `upper`."""

    c: Vector
    lower: Vector
    upper: Vector
    offset: float = 0.0
    penalty: Vector | None = None
    """If given, each row may be violated at this cost."""


class Answer(NamedTuple):
    """A point and its multipliers, with c = A'y + z."""

    x: Vector
    y: Vector
    z: Vector
