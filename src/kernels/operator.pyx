"""A dual matrix as something to multiply by: dense in any layout, or sparse.

Work is cut into chunks that depend on the matrix alone, and their sums are added in order,
so the number of threads never changes a result.
"""

from libc.stdint cimport INT32_MAX, int32_t
from libc.string cimport memset

from dualdtype._core.kernels cimport (
    MAX_LANES, PASS_BOTH, PASS_LEFT, PASS_RIGHT, Dual, dense_entry, index_at,
)
from dualdtype._core.runtime cimport allocate, kernels, parallel_for, release

cdef enum:
    MOST_CHUNKS = 32
    CHUNK_ENTRIES = 16384
    CHUNK_ROWS = 128  # keeps the partial sums small beside the matrix

ctypedef struct Pass:
    Operator *a
    PassKind kind
    bint surveying
    const Vector *x
    const Vector *right
    const Vector *y

ctypedef struct SparsePass:
    const Compressed *matrix
    const Packed *x
    const Vector *out
    Py_ssize_t chunks
    bint probing

ctypedef struct Compression:
    Operator *a
    Py_ssize_t offsets[MOST_CHUNKS]
    int32_t *starts
    int32_t *indices
    double *values


cdef Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    return (count // MAX_LANES + 1) * MAX_LANES


cdef inline Vector vector_at(double *memory, Py_ssize_t index, Py_ssize_t length) noexcept nogil:
    length = padded(length)
    memory += 3 * index * length
    return Vector(memory, memory + length, memory + 2 * length)


cdef double *allocate_vectors(Vector *vectors, int count, Py_ssize_t length) noexcept nogil:
    """Zeroed, padded vectors in one block, which the caller releases."""
    cdef double *memory = <double *>allocate(padded(length), 3 * count * sizeof(double))
    cdef int i
    if memory != NULL:
        memset(memory, 0, padded(length) * 3 * count * sizeof(double))
        for i in range(count):
            vectors[i] = vector_at(memory, i, length)
    return memory


cdef Dense transposed(const Dense *a) noexcept nogil:
    return Dense(a.data, a.columns, a.rows, a.column_stride, a.row_stride, a.is_real)


cdef Py_ssize_t absolute(Py_ssize_t stride) noexcept nogil:
    return -stride if stride < 0 else stride


cdef bint is_acceptable(const Survey *survey) noexcept nogil:
    return survey.smallest >= 0 and survey.poison == 0


cdef inline Py_ssize_t entry_size(bint is_real) noexcept nogil:
    return sizeof(double) if is_real else sizeof(Dual)


cdef bint open_dense(Operator *a, const Dense *layout, int threads) noexcept nogil:
    """False if memory runs out. Either way the operator must be closed."""
    memset(a, 0, sizeof(Operator))
    a.rows, a.columns = layout.rows, layout.columns
    a.is_turned = 0 < absolute(layout.row_stride) < absolute(layout.column_stride)
    a.dense = transposed(layout) if a.is_turned else layout[0]
    a.chunks = min(a.rows * a.columns // CHUNK_ENTRIES, a.dense.rows // CHUNK_ROWS + 1)
    a.chunks = max(1, min(a.chunks + a.chunks % 2 * (a.chunks > 1), <Py_ssize_t>MOST_CHUNKS))
    a.threads = <int>min(threads, a.chunks)
    a.partial_sums = <double *>allocate(padded(a.dense.columns), 3 * a.chunks * sizeof(double))
    a.row_buffers = <char *>allocate(a.dense.columns, 2 * a.threads * sizeof(Dual))
    a.surveys = <Survey *>allocate(a.chunks, sizeof(Survey))
    a.occupied = <uint64_t *>allocate(a.dense.rows, sizeof(uint64_t))
    return a.partial_sums and a.row_buffers and a.surveys and a.occupied


cdef bint open_sparse(
    Operator *a, const Compressed *matrix, const Compressed *transpose, int threads
) noexcept nogil:
    memset(a, 0, sizeof(Operator))
    a.rows, a.columns, a.threads = matrix.rows, matrix.columns, threads
    a.is_sparse = True
    a.sparse = matrix[0]
    if transpose != NULL:
        a.transpose = transpose[0]
    a.packed = <Packed *>allocate(max(a.rows, a.columns), sizeof(Packed))
    return a.packed != NULL


cdef void close(Operator *a) noexcept nogil:
    release(a.partial_sums)
    release(a.row_buffers)
    release(a.surveys)
    release(a.occupied)
    release(a.packed)
    release(a.owned_entries)
    memset(a, 0, sizeof(Operator))


cdef const char *contiguous_row(Operator *a, Py_ssize_t row, int buffer) noexcept nogil:
    if a.dense.column_stride == entry_size(a.dense.is_real):
        return a.dense.data + row * a.dense.row_stride
    cdef char *copy = a.row_buffers + buffer * a.dense.columns * sizeof(Dual)
    cdef Dense dense = a.dense
    cdef Py_ssize_t j
    for j in range(dense.columns):
        if dense.is_real:
            (<double *>copy)[j] = dense_entry(&dense, row, j).standard
        else:
            (<Dual *>copy)[j] = dense_entry(&dense, row, j)
    return copy


cdef inline Py_ssize_t chunk_start(const Operator *a, Py_ssize_t chunk) noexcept nogil:
    return a.dense.rows if chunk == a.chunks else a.dense.rows * chunk // a.chunks // 2 * 2


cdef void dense_chunk(void *context, Py_ssize_t chunk, int slot) noexcept nogil:
    cdef Pass *job = <Pass *>context
    cdef Operator *a = job.a
    cdef Py_ssize_t row, stop = chunk_start(a, chunk + 1), columns = a.dense.columns
    cdef Vector left = vector_at(a.partial_sums, chunk, columns)
    cdef Survey survey
    cdef const char *first
    cdef const char *second
    if job.kind != PASS_RIGHT:
        memset(left.standard, 0, 3 * padded(columns) * sizeof(double))
    memset(&survey, 0, sizeof(Survey))
    for row in range(chunk_start(a, chunk), stop, 2):
        first = contiguous_row(a, row, 2 * slot)
        second = contiguous_row(a, row + 1, 2 * slot + 1) if row + 1 < stop else NULL
        kernels().dense_pass(
            first, second, row, columns, a.dense.is_real, job.kind, job.x, job.right, job.y, &left
        )
        if job.surveying:
            a.occupied[row] = kernels().survey(first, columns, a.dense.is_real, &survey)
            if second != NULL:
                a.occupied[row + 1] = kernels().survey(second, columns, a.dense.is_real, &survey)
    if job.surveying:
        a.surveys[chunk] = survey


cdef void add_surveys(const Operator *a, Survey *total) noexcept nogil:
    cdef Survey *part
    cdef Py_ssize_t chunk
    total[0] = a.surveys[0]
    for chunk in range(1, a.chunks):
        part = a.surveys + chunk
        total.smallest = min(total.smallest, part.smallest)
        total.largest = max(total.largest, part.largest)
        total.largest_dual = max(total.largest_dual, part.largest_dual)
        total.squares += part.squares
        total.poison += part.poison
        total.nonzero += part.nonzero


cdef void run_dense(Pass *job, const Vector *left, Survey *survey) noexcept nogil:
    cdef Operator *a = job.a
    cdef Py_ssize_t chunk, j, length = 3 * padded(a.dense.columns)
    cdef double *target
    cdef const double *part
    parallel_for(dense_chunk, job, a.chunks, a.threads, NULL)
    if survey != NULL:
        add_surveys(a, survey)
    if job.kind == PASS_RIGHT:
        return
    if job.kind == PASS_BOTH:
        length = 2 * padded(a.dense.columns)
    target = left.standard
    memset(target, 0, length * sizeof(double))
    for chunk in range(a.chunks):
        part = vector_at(a.partial_sums, chunk, a.dense.columns).standard
        for j in range(length):
            target[j] += part[j]


cdef void sparse_chunk(void *context, Py_ssize_t chunk, int _slot) noexcept nogil:
    cdef SparsePass *job = <SparsePass *>context
    cdef Py_ssize_t rows = job.matrix.rows
    kernels().sparse_pass(
        job.matrix, rows * chunk // job.chunks, rows * (chunk + 1) // job.chunks, job.probing,
        job.x, job.out,
    )


cdef void run_sparse(
    Operator *a, const Compressed *matrix, const Vector *x, const Vector *out, bint probing,
    Survey *survey,
) noexcept nogil:
    cdef Py_ssize_t j, entries = index_at(matrix.starts, matrix.wide_indices, matrix.rows)
    cdef SparsePass job = SparsePass(
        matrix, a.packed, out, min(entries // CHUNK_ENTRIES + 1, 256), probing
    )
    cdef Vector parts = x[0]
    cdef const double *extra = parts.extra if probing else parts.standard
    cdef Packed *packed = a.packed
    for j in range(matrix.columns):
        packed[j] = Packed(parts.standard[j], parts.standard[j], parts.dual[j], extra[j])
    parallel_for(sparse_chunk, &job, job.chunks, a.threads, NULL)
    if survey != NULL:
        memset(survey, 0, sizeof(Survey))
        kernels().survey(matrix.values, entries, matrix.is_real, survey)


cdef void multiply(Operator *a, const Vector *x, const Vector *out, Survey *survey) noexcept nogil:
    """out = A x, with |A_d| x_s as the extra. Surveys the entries too, unless that is NULL."""
    if a.is_sparse:
        run_sparse(a, &a.sparse, x, out, False, survey)
        return
    cdef Pass job = Pass(a, PASS_LEFT if a.is_turned else PASS_RIGHT, survey != NULL, x, out, x)
    run_dense(&job, out, survey)


cdef void multiply_both(
    Operator *a, const Vector *x, const Vector *right, const Vector *y, const Vector *left,
    Survey *survey,
) noexcept nogil:
    """right = B x, with B_s x.extra as the extra, and left = B' y.

    B is the matrix as it is stored: the transpose, if `is_turned`.
    """
    if a.is_sparse:
        run_sparse(a, &a.sparse, x, right, True, survey)
        run_sparse(a, &a.transpose, y, left, True, NULL)
        return
    cdef Pass job = Pass(a, PASS_BOTH, survey != NULL, x, right, y)
    run_dense(&job, left, survey)


cdef void compress_chunk(void *context, Py_ssize_t chunk, int slot) noexcept nogil:
    cdef Compression *job = <Compression *>context
    cdef Operator *a = job.a
    cdef Py_ssize_t row, at = job.offsets[chunk]
    cdef Py_ssize_t stop = at + <Py_ssize_t>a.surveys[chunk].nonzero
    for row in range(chunk_start(a, chunk), chunk_start(a, chunk + 1)):
        job.starts[row] = <int32_t>at
        at += kernels().compress_row(
            contiguous_row(a, row, 2 * slot), a.dense.columns, a.dense.is_real, a.occupied[row],
            stop - at, job.indices + at, job.values + at * (1 if a.dense.is_real else 2),
        )


cdef Compression compression_at(
    Operator *a, char *memory, Py_ssize_t entries, Py_ssize_t size
) noexcept nogil:
    cdef Compression job
    job.a = a
    job.values = <double *>memory
    job.indices = <int32_t *>(memory + entries * size)
    job.starts = job.indices + entries
    return job


cdef void turn(
    const Compression *source, Compression *target, Py_ssize_t n, int width
) noexcept nogil:
    """Transposes a square compressed matrix."""
    cdef Py_ssize_t row, k, at, part
    for k in range(source.starts[n]):
        target.starts[source.indices[k]] += 1
    for row in range(n):
        target.starts[row + 1] += target.starts[row]
    for row in range(n - 1, -1, -1):
        for k in range(source.starts[row], source.starts[row + 1]):
            target.starts[source.indices[k]] -= 1
            at = target.starts[source.indices[k]]
            target.indices[at] = <int32_t>row
            for part in range(width):
                target.values[width * at + part] = source.values[width * k + part]


cdef void compress_if_sparse(Operator *a, const Survey *survey) noexcept nogil:
    """Switches a square matrix to sparse storage if that takes under a sixteenth of its memory.

    `survey` comes from the last pass. If memory is short, the matrix stays as it is.
    """
    cdef Py_ssize_t size = entry_size(a.dense.is_real), entries = <Py_ssize_t>survey.nonzero
    cdef Py_ssize_t chunk, n = a.rows, offset = 0, copies = 1 + a.is_turned
    cdef Py_ssize_t room = padded(entries * (size + 4) + 4 * (n + 1))
    if a.is_sparse or entries >= INT32_MAX or 16.0 * copies * room > <double>size * n * n:
        return
    a.packed = <Packed *>allocate(n, sizeof(Packed))
    a.owned_entries = allocate(copies, room)
    if a.packed == NULL or a.owned_entries == NULL:
        return
    # Zeroed, so that the indices stay valid even if another thread edits the matrix.
    memset(a.owned_entries, 0, copies * room)
    cdef Compression job = compression_at(a, <char *>a.owned_entries, entries, size)
    cdef Compression result = job
    for chunk in range(a.chunks):
        job.offsets[chunk] = offset
        offset += <Py_ssize_t>a.surveys[chunk].nonzero
    parallel_for(compress_chunk, &job, a.chunks, a.threads, NULL)
    job.starts[n] = <int32_t>entries
    if a.is_turned:
        result = compression_at(a, <char *>a.owned_entries + room, entries, size)
        turn(&job, &result, n, 1 if a.dense.is_real else 2)
    a.sparse = Compressed(
        <char *>result.values, result.starts, result.indices, n, n, a.dense.is_real, False
    )
    a.is_sparse = True
