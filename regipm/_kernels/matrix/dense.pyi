from collections.abc import Iterable

from regipm._kernels.matrix.lines import Lines
from regipm._kernels.team import Team
from regipm._types import Array

def vector_code() -> str: ...

class DenseLines(Lines):
    def __init__(self, arrays: Iterable[Array], team: Team) -> None: ...
