from regipm._types import Index, Nodes, Vector

class Panels:
    order: int
    entries: int
    widest: int
    highest: int
    work: float
    def __init__(self, starts: Index, neighbours: Nodes, order: Nodes, first: Nodes) -> None: ...
    def tree(self) -> tuple[Nodes, Vector]: ...

def runs(parent: Nodes, work: Vector, grain: float) -> tuple[Nodes, Vector]: ...
