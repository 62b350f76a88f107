from regipm._kernels.matrix.lines import Lines
from regipm._types import Array, Index, Vector

class Tolerance:
    dual: float
    primal: float
    leeway: float
    grace: float
    def __init__(
        self, dual: float, primal: float, leeway: float = 1e3, grace: float = 1
    ) -> None: ...

class SlackedSystem:
    n: int
    m: int
    slacks: int
    rows: Index
    signs: Vector
    def __init__(
        self, lines: Lines, tall: bool, scale: Vector, rows: Index, signs: Vector
    ) -> None: ...
    def product(self, v: Vector, /) -> Vector: ...
    def times(self, x: Vector) -> Vector: ...
    def priced(self, y: Vector) -> Vector: ...
    def rescale(self, block: Array, columns: Index, /) -> None: ...
    def factor(self, diagonal: Vector) -> None: ...
    def solve(self, rhs: Vector, tol: Tolerance) -> tuple[Vector, float, int]: ...
