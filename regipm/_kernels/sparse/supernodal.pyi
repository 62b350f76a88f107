from collections.abc import Callable

from regipm._kernels.sparse.leaves import Leaves
from regipm._kernels.sparse.panels import Panels
from regipm._kernels.team import Team
from regipm._types import Nodes, Vector

class Factor:
    def __init__(self, pattern: Panels, leaves: Leaves, signs: Vector, team: Team) -> None: ...
    def factor(
        self,
        diagonal: Vector,
        batches: list[Nodes],
        threads: int,
        single: bool,
        shift: float,
        least: float,
        poll: Callable[[], None],
    ) -> None: ...
    def solve(self, rhs: Vector) -> Vector: ...
