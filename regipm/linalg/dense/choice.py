"""The back end for a dense core."""

from regipm.linalg import costs
from regipm.linalg.backend import Backend, Cascade
from regipm.linalg.dense.lu import DenseLU
from regipm.linalg.dense.normal import NormalSystem
from regipm.linalg.refinement import Refined
from regipm.matrix.matrix import ScaledMatrix
from regipm.options import Options

TINY = 200
"""Up to this many rows and columns together, an analysis of structure costs more than it saves."""

_RESERVE = 20  # the most ordinary iterations that one on a reserve may cost


def core_backend(scaled: ScaledMatrix, options: Options, like: Backend | None = None) -> Backend:
    """It carries on from `like`, the back end of other lines of the same core."""
    earlier = like.first if isinstance(like, Cascade) else None
    normal = NormalSystem(scaled, options, earlier if isinstance(earlier, NormalSystem) else None)
    m, n = scaled.m, scaled.n
    if m + n <= TINY or affords_dense_lu(scaled, costs.dense_iteration(m, n)):
        return Cascade(normal, lambda: Refined(scaled, DenseLU(scaled)))
    return Cascade(normal)


def affords_dense_lu(scaled: ScaledMatrix, iteration: float) -> bool:
    return 2 * costs.cholesky(scaled.n + scaled.m) <= _RESERVE * (iteration + costs.ITERATION)
