"""The cost model. It counts, and never reads a clock, so that the same input gives the same bits.

The unit is the time of one float64 flop in a large BLAS-3 call.
"""

from regipm._kernels.matrix.dense import vector_code

BYTE = 4.0  # streaming one byte from memory
CACHED_BYTE, CACHE = 2.0, 1 << 24  # and from the last cache, which holds this many
SCATTER = 30.0  # a product that is added at a place which is looked up
ENTRY = 400.0  # an entry of a sparse factor, in all of an iteration but its flops
CALL = 3e5  # the Python around one solve
ITERATION = 20 * CALL  # and in one iteration
FLOAT32 = 0.55  # a float32 flop, with the scaling and rounding before it
HALF = 0.37 if vector_code() == "avx2" else 0.7  # a 16-bit one, which gains only beside AVX2
VECTOR_PASSES = 100  # over a vector of the variables in a typical iteration
SWEEPS = 8  # over the matrix in a typical iteration


def cholesky(order: float) -> float:
    return order**3 / 3


def cg_step(order: float, sweep_bytes: float) -> float:
    """One sweep over the matrix, and one forth and back over the factor, on a single thread."""
    return (CACHED_BYTE if sweep_bytes <= CACHE else BYTE) * (sweep_bytes + 12 * order**2)


def sparse_solve(factor_entries: float, matrix_entries: float, size: float) -> float:
    """One with a sparse factor, with its residual and the vector work of its direction."""
    return CALL + 2 * 8 * CACHED_BYTE * factor_entries + 2 * SCATTER * matrix_entries + 600 * size


def normal_iteration(order: float, gram_flops: float, sweep_bytes: float) -> float:
    """One iteration on normal equations of the given order."""
    return gram_flops + cholesky(order) + SWEEPS * cg_step(order, sweep_bytes / 2)


def dense_iteration(rows: float, columns: float) -> float:
    order = min(rows, columns)
    return normal_iteration(order, order * rows * columns, 8.0 * rows * columns)
