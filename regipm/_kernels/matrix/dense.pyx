"""Fused products and Gram matrices of a dense matrix, in either memory order and in place."""

cimport cython
cimport numpy as cnp
from cython cimport floating
from libc.math cimport sqrt
from libc.string cimport memset
from numpy cimport ndarray

cimport regipm._kernels.blas as blas  # the build misses this dependency in the `from` form
from regipm._kernels.arrays cimport doubles, floats, indices, length, zeros
from regipm._kernels.matrix.lines cimport Lines, Survey, Sweep
from regipm._kernels.team cimport Team, share
from regipm._kernels.matrix.tiles cimport (
    ADD, SET, Block, Packing, StripRoutines, Strips, Tile, TileRoutines, Vectors, strips_beside,
    widest_routines,
)

from regipm._kernels.matrix.gather import taken

cnp.import_array()

cdef enum:
    MAX_BLOCKS = 2
    CACHE_LINE = 64
    # A sweep reads a chunk of lines twice, the second time from the cache.
    ALONG_BYTES = 1 << 14  # the chunk if lines are contiguous: half of a first-level cache
    ACROSS_BYTES = 1 << 19  # and if they are not: half of the second level.
    FEWEST_LINES = 96  # With shorter runs in memory than this, it is faster to give up the cache
    UNCACHED_LINES = 2048  # and take long ones.
    # A Gram matrix is summed over panels of scaled and rounded lines.
    PANEL_LINES = 384  # the depth at which BLAS reaches its speed
    STRIP_LINES = 256  # and that of our own kernel
    PANEL_BYTES = 1 << 18  # narrow panels are made deeper, up to this size
    STRIP_WIDTH = 1024  # beyond this, BLAS is as fast as our kernel
    PRIVATE_WIDTH = 1024  # up to here each thread sums a Gram matrix of its own,
    PRIVATE_DEPTH = 256  # if there is a line for this many entries to repay adding those up
    TASK_FLOPS = 1 << 21  # less than this is not worth handing to another thread

cdef const TileRoutines *routines = widest_routines()
cdef const StripRoutines *widest_strips = strips_beside(routines)


def vector_code():
    """The instruction set of the loops in use."""
    return routines.name.decode()


cdef struct Storage:
    # B is its blocks, one above the other. Tile rows are lines if `along`, else rows of B.
    Tile blocks[MAX_BLOCKS]
    int count
    bint along


cdef struct Gram:
    Storage *storage
    const StripRoutines *strips  # or null for BLAS, on plain panels
    Py_ssize_t panel_bytes
    Py_ssize_t width, depth  # of a panel
    Py_ssize_t start, stop  # the part of `index` at hand
    const Py_ssize_t *index
    const double *root
    const double *scale
    char *panels
    char *sums  # those of the tasks after the first
    char *out
    bint single
    int tasks


@cython.final
cdef class DenseLines(Lines):
    """The columns of one float32 or float64 array, or of two arrays stacked without a copy.

    Gram matrices come from our own kernel where there is one, and from syrk if not.
    """

    cdef tuple arrays
    cdef Storage storage
    cdef Py_ssize_t chunk
    cdef ndarray workspace

    def __init__(self, arrays, Team team not None):
        self.arrays = tuple(arrays)
        if not 1 <= len(self.arrays) <= MAX_BLOCKS:
            raise ValueError(f"expected 1 to {MAX_BLOCKS} arrays")
        cdef ndarray first = self.arrays[0], array
        cdef Py_ssize_t count = first.shape[1], width = 0, nbytes = 0, k
        self.storage.count = len(self.arrays)
        self.storage.along = length(first) and not unit_stride(first, 1)
        for k, array in enumerate(self.arrays):
            if array.ndim != 2 or array.shape[1] != count:
                raise ValueError("the arrays differ in their number of columns")
            self.storage.blocks[k] = tile_of(array, self.storage.along)
            width, nbytes = width + array.shape[0], nbytes + length(array) * array.itemsize
        self.shape(width, count, nbytes, team)
        self.gram_flops = <double>width * width * count
        cdef Py_ssize_t line_bytes = max(1, width * first.itemsize)
        if self.storage.along:
            self.chunk = min(<Py_ssize_t>UNCACHED_LINES, max(8, ALONG_BYTES // line_bytes // 4 * 4))
        else:
            self.chunk = min(<Py_ssize_t>UNCACHED_LINES, ACROSS_BYTES // line_bytes // 8 * 8)
            if self.chunk < FEWEST_LINES:
                self.chunk = UNCACHED_LINES
        self.workspace = None

    cdef void add_range(
        self, Sweep *job, Py_ssize_t start, Py_ssize_t stop, double *q
    ) noexcept nogil:
        cdef double[UNCACHED_LINES] weighted
        cdef double *u
        cdef Py_ssize_t j, end
        cdef bint along
        cdef Tile tile = self.part(0, start, stop, &along)
        if along and self.storage.count == 1:  # each line is used twice while it is at hand
            if job.p:
                memset(job.t + start, 0, (stop - start) * sizeof(double))
            routines.sweep(tile, job.entries, Vectors(
                job.p, after(job.u, start), after(job.w, start), after(job.t, start), q
            ))
            return
        while start < stop:
            end = min(start + self.chunk, stop)
            if job.p:
                memset(job.t + start, 0, (end - start) * sizeof(double))
                self.apply(True, job.entries, start, end, <double *>job.p, job.t + start)
            if job.w:
                for j in range(start, end):
                    weighted[j - start] = job.w[j] * job.t[j] + (job.u[j] if job.u else 0)
            if q:
                u = &weighted[0] if job.w else <double *>job.u + start
                self.apply(False, job.entries, start, end, q, u)
            start = end

    cdef void apply(
        self, bint transposed, int entries, Py_ssize_t start, Py_ssize_t stop, double *short_side,
        double *long_side,
    ) noexcept nogil:
        """Add the product of a chunk, or of its transpose, with one vector to the other."""
        cdef Tile tile
        cdef bint along
        cdef int k
        for k in range(self.storage.count):
            tile = self.part(k, start, stop, &along)
            given = short_side if transposed else long_side
            out = long_side if transposed else short_side
            if along == transposed:
                routines.sweep(tile, entries, Vectors(given, NULL, NULL, out, NULL))
            else:
                routines.sweep(tile, entries, Vectors(NULL, given, NULL, NULL, out))
            short_side += tile.columns if along else tile.rows

    cdef void survey_range(self, Survey job, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t end, top
        cdef Tile tile
        cdef bint along
        cdef int k
        while start < stop:
            end, top = min(start + UNCACHED_LINES, stop), 0
            for k in range(self.storage.count):
                tile = self.part(k, start, end, &along)
                if along:
                    routines.survey(
                        tile, job.line_sums + start, job.line_counts + start, job.sums + top,
                        job.counts + top,
                    )
                else:
                    routines.survey(
                        tile, job.sums + top, job.counts + top, job.line_sums + start,
                        job.line_counts + start,
                    )
                top += tile.columns if along else tile.rows
            start = end

    cdef inline Tile part(
        self, int block, Py_ssize_t start, Py_ssize_t stop, bint *along
    ) noexcept nogil:
        """Some lines of a block. A single contiguous row, such as an intercept's, lies across."""
        cdef Tile tile = self.storage.blocks[block]
        along[0] = self.storage.along
        cdef Py_ssize_t step = tile.stride if along[0] else 1
        tile.data = <const char *>tile.data + start * step * (4 if tile.single else 8)
        if along[0] and tile.columns == step == 1:
            along[0], tile.rows, tile.stride = False, 1, 0
        if along[0]:
            tile.rows = stop - start
        else:
            tile.columns = stop - start
        return tile

    def take(self, ndarray index, ndarray positions):
        return taken(self.arrays, index, positions, self.team)

    def gram(self, ndarray index, ndarray root, ndarray scale, ndarray out not None):
        cdef Py_ssize_t width = self.width, total = length(index), item = out.itemsize
        cdef bint private = width <= PRIVATE_WIDTH and width**2 <= PRIVATE_DEPTH * total
        cdef Gram job
        job.storage, job.width, job.single = &self.storage, width, item == 4
        job.index, job.root = indices(index, total), doubles(root, total)
        job.scale = doubles(scale, width)
        job.out = <char *>floats(out, width**2) if job.single else <char *>doubles(out, width**2)
        if total == 0 or width == 0:
            out.fill(0)
            return
        job.tasks = <int>min(<double>self.team.threads, 1 + 1.0 * width**2 * total / TASK_FLOPS)
        job.strips = NULL
        if width <= STRIP_WIDTH:
            job.strips = widest_strips
        cdef Py_ssize_t line_bytes = width * item
        if job.strips:
            line_bytes = ((line_bytes - 1) // job.strips.height + 1) * job.strips.height
            job.depth = min(total, <Py_ssize_t>STRIP_LINES)
        else:
            job.depth = min(total, max(<Py_ssize_t>PANEL_LINES, PANEL_BYTES // line_bytes))
        job.panel_bytes = job.depth * line_bytes

        cdef Py_ssize_t panels = (job.tasks if private else 1) * job.panel_bytes
        cdef Py_ssize_t sums = (job.tasks - 1) * width**2 * item if private else 0
        cdef Py_ssize_t room = (panels + sums + CACHE_LINE) // sizeof(double) + 1
        if self.workspace is None or length(self.workspace) < room:
            self.workspace = zeros(room)
        job.panels = self.workspace.data + -<size_t>self.workspace.data % CACHE_LINE
        job.sums = job.panels + panels
        with nogil:
            if private:
                job.start, job.stop = 0, total
                self.team.pool.run(private_gram_task, &job, job.tasks)
                if job.single:
                    add_private_sums(&job, <float *>job.out)
                else:
                    add_private_sums(&job, <double *>job.out)
            else:
                job.stop = 0
                while job.stop < total:
                    job.start, job.stop = job.stop, min(job.stop + job.depth, total)
                    self.team.pool.run(shared_pack_task, &job, job.tasks)
                    self.team.pool.run(shared_strip_task, &job, job.tasks)


cdef inline double *after(const double *values, Py_ssize_t count) noexcept nogil:
    return <double *>values + count if values else <double *>NULL


cdef bint unit_stride(ndarray array, int axis) noexcept:
    return array.shape[axis] <= 1 or array.strides[axis] == array.itemsize


cdef Tile tile_of(ndarray array, bint transposed) except *:
    cdef int kind = cnp.PyArray_TYPE(array), down = transposed, across = not transposed
    if kind not in (cnp.NPY_FLOAT32, cnp.NPY_FLOAT64) or not (
        cnp.PyArray_ISNOTSWAPPED(array) and (unit_stride(array, across) or not length(array))
    ):
        raise ValueError("expected float32 or float64 arrays with one contiguous axis in common")
    cdef Py_ssize_t item = array.itemsize
    return Tile(
        array.data, array.shape[down], array.shape[across], array.strides[down] // item, item == 4
    )


cdef void pack(
    Gram *job, Py_ssize_t start, Py_ssize_t stop, char *panel, Py_ssize_t position
) noexcept nogil:
    """Scale and round the lines index[start:stop] into a panel, from its line `position` on."""
    cdef Py_ssize_t item = 4 if job.single else 8, row = 0
    cdef const ptrdiff_t *index = <const ptrdiff_t *>job.index + start
    cdef Tile tile
    cdef int k
    for k in range(job.storage.count):
        tile = job.storage.blocks[k]
        if job.strips:
            job.strips.pack(
                tile, job.storage.along, index, stop - start, job.scale + row, job.root + start,
                Strips(panel, job.width, job.depth, 0, job.single), row, position,
            )
        elif job.storage.along:
            tile.rows = stop - start
            routines.pack(tile, Packing(
                index, NULL, job.root + start, job.scale + row,
                panel + (position * job.width + row) * item, job.width, job.single,
            ))
        else:
            tile.columns = stop - start
            routines.pack(tile, Packing(
                NULL, index, job.scale + row, job.root + start,
                panel + (row * job.depth + position) * item, job.depth, job.single,
            ))
        row += tile.columns if job.storage.along else tile.rows


cdef void add_panel(
    Gram *job, char *panel, Py_ssize_t lines, bint first, char *out, Py_ssize_t start,
    Py_ssize_t stop,
) noexcept nogil:
    """Add columns `start` to `stop` of a panel's Gram matrix to `out`."""
    cdef bint across = not job.storage.along
    cdef Py_ssize_t n = job.width, ld = job.depth if across else n
    if job.strips:
        job.strips.multiply(
            Strips(panel, n, job.depth, lines, job.single), Block(out, n), SET if first else ADD,
            start, stop,
        )
    elif job.single:
        blas.strip(across, n, lines, 1, <float *>panel, ld, not first, <float *>out, n, start, stop)
    else:
        blas.strip(
            across, n, lines, 1, <double *>panel, ld, not first, <double *>out, n, start, stop
        )


cdef void private_gram_task(void *pointer, int task) noexcept nogil:
    cdef Gram *job = <Gram *>pointer
    cdef Py_ssize_t row_bytes = job.width * (4 if job.single else 8)
    cdef char *panel = job.panels + task * job.panel_bytes
    cdef char *out = job.sums + (task - 1) * job.width * row_bytes if task else job.out
    cdef Py_ssize_t first = share(job.stop, task, job.tasks), start = first, stop
    cdef Py_ssize_t last = share(job.stop, task + 1, job.tasks)
    if first == last:
        memset(out, 0, job.width * row_bytes)
    while start < last:
        stop = min(start + job.depth, last)
        pack(job, start, stop, panel, 0)
        add_panel(job, panel, stop - start, start == first, out, 0, job.width)
        start = stop


cdef void add_private_sums(Gram *job, floating *out) noexcept nogil:
    cdef Py_ssize_t n = job.width, i, j
    cdef floating *part
    cdef int task
    for task in range(job.tasks - 1):
        part = <floating *>job.sums + task * n * n
        for j in range(n):
            for i in range(j * n + j, j * n + n):
                out[i] += part[i]


cdef void shared_pack_task(void *pointer, int task) noexcept nogil:
    cdef Gram *job = <Gram *>pointer
    cdef Py_ssize_t start = share(job.stop - job.start, task, job.tasks)
    cdef Py_ssize_t stop = share(job.stop - job.start, task + 1, job.tasks)
    pack(job, job.start + start, job.start + stop, job.panels, start)


cdef void shared_strip_task(void *pointer, int task) noexcept nogil:
    cdef Gram *job = <Gram *>pointer
    add_panel(
        job, job.panels, job.stop - job.start, job.start == 0, job.out,
        strip_start(job.width, task, job.tasks), strip_start(job.width, task + 1, job.tasks),
    )


cdef Py_ssize_t strip_start(Py_ssize_t n, int index, int count) noexcept nogil:
    """The first column of strip `index`, of `count` that hold equal parts of a lower triangle."""
    return n if index == count else <Py_ssize_t>(n - n * sqrt(1 - <double>index / count)) // 8 * 8
