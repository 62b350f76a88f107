"""What depends on the matrix alone, and so outlives a change of costs or bounds."""

from typing import Any

import numpy as np

from regipm._kernels.team import Team
from regipm._types import Mask
from regipm.linalg.backend import Backend
from regipm.linalg.choice import TINY, choose_backend
from regipm.matrix.matrix import Matrix, ScaledMatrix
from regipm.matrix.storage import is_mapped
from regipm.matrix.streamed import Streamed
from regipm.options import Options
from regipm.prepare.scaling import equilibrate


class Workspace:
    """The matrix, its scale factors, and the back end for the lines that presolve last left."""

    def __init__(self, A: Any, team: Team, options: Options) -> None:
        self._options = options
        self.matrix = _matrix_of(A, team, options)
        self.scale = np.ones(sum(A.shape)) if options.paper else equilibrate(self.matrix)
        self._kept: tuple[Mask, ScaledMatrix, Backend] | None = None

    def backend(self, live: Mask) -> tuple[ScaledMatrix, Backend]:
        if self._kept is None or not np.array_equal(live, self._kept[0]):
            self._kept = None  # frees the old one first
            scaled = ScaledMatrix(self.matrix, self.scale * live)
            self._kept = live, scaled, choose_backend(scaled, self._options)
        self._kept[2].restart()
        return self._kept[1:]


def _matrix_of(A: Any, team: Team, options: Options) -> Matrix:
    if isinstance(A, Streamed) or is_mapped(A):
        return _swept_matrix(A, team, options)
    matrix = Matrix.of(A, team)
    if options.paper:
        if options.linear_solver not in ("auto", "sparse"):
            return Matrix.of(matrix.to_array(), team, tall=False)
    elif sum(A.shape) > TINY and not callable(options.linear_solver):
        return matrix.compacted()
    return matrix


def _swept_matrix(A: Any, team: Team, options: Options) -> Matrix:
    if options.linear_solver not in ("auto", "dense"):
        raise ValueError(
            "linear_solver must be 'auto' or 'dense' for a memory-mapped or Dask matrix: "
            "any other would copy it whole"
        )
    matrix = Matrix.swept(A, team, tall=False if options.paper else None)
    if options.paper and matrix.tall:
        raise ValueError(
            "preset='paper' works on whole columns, but this tall matrix is held in blocks of rows"
        )
    return matrix
