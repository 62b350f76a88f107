from collections.abc import Callable

from regipm._types import Index, Nodes

def minimum_degree(starts: Index, neighbours: Nodes, poll: Callable[[], None]) -> Nodes: ...
