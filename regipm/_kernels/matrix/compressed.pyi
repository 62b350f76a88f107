from typing import Any

from regipm._kernels.matrix.lines import Lines
from regipm._kernels.team import Team

class SparseLines(Lines):
    def __init__(self, matrix: Any, team: Team) -> None: ...
