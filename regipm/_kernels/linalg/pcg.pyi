from regipm._kernels.linalg.cholesky import Cholesky
from regipm._kernels.matrix.lines import Lines
from regipm._types import Vector

class ConjugateGradients:
    line_weights: Vector
    def __init__(
        self, lines: Lines, preconditioner: Cholesky, scale: Vector, line_scale: Vector
    ) -> None: ...
    def reset(self, inverse_w: Vector, e: Vector) -> None: ...
    def solve(
        self,
        f: Vector,
        g: Vector,
        sign: float,
        tol: float,
        max_steps: int,
        x: Vector,
        y: Vector,
        grace: float = 1,
    ) -> tuple[int, float]: ...
