from regipm._kernels.linalg.cholesky import Cholesky
from regipm._kernels.linalg.newton import Tolerance
from regipm._kernels.matrix.lines import Lines
from regipm._types import Vector

class ConjugateGradients:
    line_weights: Vector
    diagonal: Vector
    def __init__(
        self, lines: Lines, preconditioner: Cholesky, scale: Vector, tall: bool
    ) -> None: ...
    def reset(self, diagonal: Vector) -> None: ...
    def solve(
        self, rhs: Vector, tolerance: Tolerance, max_steps: int
    ) -> tuple[Vector, float, int]: ...
