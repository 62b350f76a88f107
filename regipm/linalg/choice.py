"""Chooses the back end for a matrix that is no plain dense core, by estimated cost."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from regipm._host.memory import memory_limit
from regipm._kernels.matrix.pattern import elimination_work
from regipm.linalg import costs
from regipm.linalg.backend import Backend, Cascade
from regipm.linalg.custom import CustomSystem
from regipm.linalg.dense.choice import TINY, affords_dense_lu, core_backend
from regipm.linalg.dense.lu import DenseLU
from regipm.linalg.dense.normal import NormalSystem
from regipm.linalg.fringe.reduced import Bordered, Reduced
from regipm.linalg.fringe.structure import Block, Structure
from regipm.linalg.refinement import Refined
from regipm.linalg.sparse.augmented import QuasidefiniteLDL, SparseLU
from regipm.matrix.matrix import Matrix, ScaledMatrix
from regipm.options import Options

_SPARSE_LU_LIMIT = 2e9  # the cost of L D L' up to which sparse LU, at many times that, is one too
_NORMAL_LIMIT = 12_000  # the largest order of a dense normal matrix for a sparse model
_BLOCK_DENSITY = 0.15  # a block that is sparser is not worth storing as an array
_WORTH_A_COPY = 0.8  # an array is used as it stands unless its core costs less than this share
_MAX_BORDER = 8
_ITERATIONS = 20  # they share the cost of qdldl's first, simplicial factorization


def choose_backend(scaled: ScaledMatrix, options: Options) -> Backend:
    matrix, asked = scaled.matrix, options.linear_solver
    if matrix.A is None or (options.paper and asked == "dense"):
        return NormalSystem(scaled, options)
    if callable(asked):
        return CustomSystem(scaled, asked)
    size = scaled.n + scaled.m
    if size == 0:
        return NormalSystem(scaled, options)
    if asked == "auto" and size <= TINY:
        if not matrix.is_dense:
            scaled = ScaledMatrix(Matrix.of(matrix.to_array(), matrix.lines.team), scaled.scale)
        return core_backend(scaled, options)

    reserves = _sparse_backends(scaled)
    if asked != "sparse":
        if dense := _dense_backend(scaled, options):
            iteration = costs.dense_iteration(scaled.m, scaled.n)
            return Cascade(dense, *(reserves[-1:] if affords_dense_lu(scaled, iteration) else []))
        if normal := _sparse_normal_backend(scaled, options):
            return Cascade(normal, *reserves)
    return Cascade(reserves[0](), *reserves[1:])


def _sparse_backends(scaled: ScaledMatrix) -> list[Callable[[], Backend]]:
    """L D L' with a floor that seldom needs refining, with one that never fails, and then LU."""
    built: list[QuasidefiniteLDL] = []

    def ldl(floor: float) -> Backend:
        built.append(built[0].with_floor(floor) if built else QuasidefiniteLDL(scaled, floor))
        return Refined(scaled, built[-1])

    def last_resort() -> Backend:
        iteration = built[0].cost if built else costs.dense_iteration(scaled.m, scaled.n)
        size = scaled.n + scaled.m
        if size <= TINY or (scaled.matrix.is_dense and affords_dense_lu(scaled, iteration)):
            return Refined(scaled, DenseLU(scaled))
        # Pivoting may make a dense block of the entries of any one line.
        cliques = min(np.sum(scaled.matrix.counts**3.0), size**3) / 3
        if built and max(built[0].cost, cliques) > _SPARSE_LU_LIMIT:
            return ldl(1e-13)
        return Refined(scaled, SparseLU(scaled))

    return [partial(ldl, 1e-10), partial(ldl, 1e-8), last_resort]


def _dense_backend(scaled: ScaledMatrix, options: Options) -> Backend | None:
    """The back end on the dense core, unless sparse methods would be cheaper."""
    forced = scaled.matrix.is_dense or options.linear_solver == "dense"
    block = Block(scaled)
    if not forced and block.density < _BLOCK_DENSITY:
        return None
    structure = Structure(block)
    border = structure.hubs()
    if 0 < len(border) <= _MAX_BORDER:
        scale = scaled.scale.copy()
        scale[border] = 0
        rest = Structure(Block(ScaledMatrix(scaled.matrix, scale)))
        if (2 + len(border)) * rest.cost < structure.cost:
            if forced or rest.cost < block.sparse_cost:
                return Bordered(rest.backend(options), scaled, border)
            return None
    whole = costs.dense_iteration(scaled.m, scaled.n)
    if scaled.matrix.is_dense and structure.cost > _WORTH_A_COPY * whole:
        return NormalSystem(scaled, options)
    return structure.backend(options) if forced or structure.cost < block.sparse_cost else None


def _sparse_normal_backend(scaled: ScaledMatrix, options: Options) -> Backend | None:
    """Dense Cholesky of the sparsely formed normal matrix, if L D L' would fill in too much."""
    counts = scaled.matrix.counts * (scaled.scale != 0)
    sides = np.split(counts, [scaled.n])
    quotes = []
    for tall, (lines, across) in enumerate([sides, sides[::-1]]):
        order, gram = int(np.count_nonzero(across)), costs.SPARSE_FLOP * float(lines @ lines)
        if order <= _NORMAL_LIMIT and 40.0 * order**2 < memory_limit():
            quotes.append((costs.normal_iteration(order, gram, 12 * lines.sum()), bool(tall)))
    if not quotes:
        return None
    cost, tall = min(quotes)
    columns, rows = (np.flatnonzero(side) for side in sides)
    A = sparse.csr_array(scaled.matrix.A)[rows][:, columns]
    if _ldl_cost(A.T if tall else A, cost) < cost:
        return None
    core = np.flatnonzero(counts)
    matrix = Matrix.of(A, scaled.matrix.lines.team, tall)
    inner = NormalSystem(ScaledMatrix(matrix, scaled.scale[core]), options)
    return Reduced(inner, scaled.n, core, np.flatnonzero(counts == 0))


def _ldl_cost(A: Any, budget: float) -> float:
    """The cost of L D L' if it eliminates sparse columns, rows, then dense columns; to `budget`."""
    A, order = A.tocsc(), A.shape[0]
    counts = np.diff(A.indptr).astype(float)
    is_sparse = counts <= 3 * order**0.5
    cost = costs.SPARSE_FLOP * float(counts[is_sparse] @ counts[is_sparse])
    if cost >= budget:
        return cost
    pattern = abs(A[:, is_sparse])
    neighbours = (pattern @ pattern.T + sparse.eye_array(order)).tocoo()
    graph = np.zeros((order, order // 64 + 1), np.uint64)
    bits = np.uint64(1) << (neighbours.col % 64).astype(np.uint64)
    np.add.at(graph, (neighbours.row, neighbours.col // 64), bits)
    dense_columns = len(counts) - int(np.count_nonzero(is_sparse))
    flop = costs.SPARSE_FLOP * (1 / costs.SUPERNODAL_GAIN + 1 / _ITERATIONS)
    return cost + flop * elimination_work(graph, dense_columns, (budget - cost) / flop)
