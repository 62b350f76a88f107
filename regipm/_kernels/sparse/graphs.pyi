from collections.abc import Callable

from regipm._types import Index, Nodes

def remaining(
    starts: Index, neighbours: Nodes, rest: Nodes, place: Nodes, poll: Callable[[], None]
) -> tuple[Index, Nodes]: ...
