from regipm._types import Index, Nodes, Vector

class Leaves:
    def __init__(
        self, starts: Index, neighbours: Nodes, values: Vector, leaves: Nodes, rest: Nodes
    ) -> None: ...
    def work(self) -> Vector: ...
