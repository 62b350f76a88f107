from regipm._kernels.ipm.pairs import Direction, Model, Point, Step
from regipm.options import Options

class Membership:
    model: Model
    gamma: float
    gamma_p: float
    gamma_d: float
    epsilon_p: float
    epsilon_d: float
    def __init__(self, model: Model, options: Options) -> None: ...
    def contains(self, point: Point) -> bool: ...
    def step(
        self, point: Point, d: Direction, primal: float, dual: float, most: float
    ) -> Step | None: ...
