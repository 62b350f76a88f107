from regipm._types import Index, Vector

class Batch:
    def factor(self, diagonal: Vector, values: Vector) -> None: ...
    def forward(self, rhs: Vector) -> None: ...
    def backward(self, solution: Vector) -> None: ...

class Folds(Batch):
    def __init__(
        self, sign: float, k: Index, i: Index, edge: Index, nodes: int, edges: int
    ) -> None: ...

class Merges(Batch):
    def __init__(
        self,
        sign: float,
        k: Index,
        i: Index,
        t: Index,
        edge_k: Index,
        edge_i: Index,
        theta: Vector,
        nodes: int,
        edges: int,
    ) -> None: ...
