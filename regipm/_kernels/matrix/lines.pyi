from regipm._kernels.team import Team
from regipm._types import Array, Index, Vector

class Lines:
    width: int
    count: int
    sweep_bytes: float
    gram_flops: float
    team: Team
    def product(self, p: Vector, u: Vector, t: Vector, q: Vector, entries: int = 0) -> None: ...
    def normal_product(self, p: Vector, w: Vector, t: Vector, q: Vector) -> None: ...
    def gram(self, index: Index, root: Vector, scale: Vector, out: Array) -> None: ...

class ForeignLines(Lines):
    def __init__(self, width: int, count: int, nbytes: float, team: Team) -> None: ...
    def swept(
        self, entries: int, p: Vector | None, u: Vector | None, w: Vector | None
    ) -> tuple[Vector | None, Vector]: ...
