from typing import Any

from regipm._kernels.matrix.lines import Lines
from regipm._kernels.team import Team
from regipm._types import Index, Mask, Vector

class SparseLines(Lines):
    def __init__(self, matrix: Any, team: Team) -> None: ...
    def entries(self, lines: Mask, positions: Mask, most: int) -> tuple[Index, Index, Vector]: ...
