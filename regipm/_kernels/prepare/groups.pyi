from regipm._types import Index, Vector

class Groups:
    count: int
    def __init__(
        self,
        starts: Index,
        columns: Index,
        a: Vector,
        c: Vector,
        lower: Vector,
        upper: Vector,
        sum_lower: Vector | None = None,
        sum_upper: Vector | None = None,
    ) -> None: ...
    def pieces(
        self, room: int = 0, limit: Vector | None = None
    ) -> tuple[Index, Vector, Vector, Vector, Vector, Vector, float, bool, bool] | None: ...
    def split(self, sums: Vector, y: Vector, x: Vector, z: Vector) -> None: ...
