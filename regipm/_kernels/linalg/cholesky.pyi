from regipm._kernels.team import Team
from regipm._types import Array, Vector

MOST_TERMS: int

class Cholesky:
    order: int
    def __init__(self, order: int, team: Team) -> None: ...
    def factor(
        self,
        exact: Array | None,
        rounded: Array | None,
        unit: float,
        diagonal: Vector,
        shift: float,
        rounded_shift: float,
        single: bool,
    ) -> bool: ...
    def least_eigenvalue(self) -> float: ...
    def add(self, u: Vector) -> None: ...
    def solve(self, r: Vector) -> Vector: ...
