"""matmul, matvec, vecmat and vecdot, each as one kind of matrix product."""

import numpy as np

from libc.string cimport memcpy, memset

from dualdtype._core.kernels cimport (
    MAX_LANES, Dense, Dual, Vector, dense_entry, dual_dot, make_dual,
)
from dualdtype._core.numpy_api cimport NPY_METH_strided_loop, Context, TypeSlot
from dualdtype._core.operator cimport (
    Operator, absolute, allocate_vectors, close, multiply, open_dense, transposed,
)
from dualdtype._core.promotion cimport (
    NativeLoop, add_loop, borrow_loop, call_native_loop, keep_only_flags, raise_flags,
    raised_flags,
)
from dualdtype._core.runtime cimport (
    MAX_THREADS, allocate, kernels, parallel_for, release, thread_count,
)

cdef enum:
    SMALL_WORK = 32 * 32 * 32  # multiplications, below which BLAS does not pay
    SMALL_INNER = 64
    TASK_WORK = 32768
    COPY_ROWS = 32

ctypedef struct Product:
    Dense a, b, out
    Py_ssize_t count, per_task
    Py_ssize_t steps[3]  # from one matrix of the stack to the next
    int width  # doubles in one part: 1 for dual64, 2 for cdual64
    bint conjugates
    int *flags

# A matrix as two real or complex ones, for BLAS.
ctypedef struct Parts:
    Dense matrix
    double *standard
    double *dual
    Py_ssize_t pitch  # doubles from one row to the next
    int width
    bint conjugates, has_dual

cdef NativeLoop native_matmul[2]


cdef inline void select(
    const Product *job, Py_ssize_t index, Dense *a, Dense *b, Dense *out
) noexcept nogil:
    a[0], b[0], out[0] = job.a, job.b, job.out
    a.data += index * job.steps[0]
    b.data += index * job.steps[1]
    out.data += index * job.steps[2]


cdef void small_task(void *context, Py_ssize_t task, int slot) noexcept nogil:
    cdef Product *job = <Product *>context
    cdef double work[2 * MAX_LANES * SMALL_INNER]
    cdef Dense a, b, out
    cdef Py_ssize_t index, row
    if slot != 0:
        keep_only_flags(0)
    for index in range(task * job.per_task, min((task + 1) * job.per_task, job.count)):
        select(job, index, &a, &b, &out)
        if b.columns > 1:
            kernels().small_product(&a, &b, &out, work)
            continue
        for row in range(a.rows):
            (<Dual *>(out.data + row * out.row_stride))[0] = dual_dot(
                a.data + row * a.row_stride, a.column_stride, b.data, b.row_stride, a.columns
            )
    job.flags[slot] |= raised_flags()


cdef bint small_products(Product *job) noexcept nogil:
    cdef int flags[MAX_THREADS]
    cdef int k, threads = thread_count()
    job.per_task = TASK_WORK // (job.a.rows * job.a.columns * job.b.columns + 16) + 1
    job.flags = flags
    memset(flags, 0, threads * sizeof(int))
    parallel_for(small_task, job, (job.count - 1) // job.per_task + 1, threads, NULL)
    for k in range(1, threads):
        raise_flags(flags[k])
    return True


cdef bint matrix_vector_products(const Product *job) noexcept nogil:
    cdef Operator matrix
    cdef Vector x, y
    cdef Dense a, b, out
    cdef Dual entry
    cdef Py_ssize_t index, i
    cdef int flags = raised_flags()
    cdef double *x_memory = allocate_vectors(&x, 1, job.a.columns)
    cdef double *y_memory = allocate_vectors(&y, 1, job.a.rows)
    cdef bint ready = open_dense(&matrix, &job.a, thread_count()) and x_memory and y_memory
    for index in range(job.count if ready else 0):
        select(job, index, &a, &b, &out)
        matrix.dense.data = a.data
        for i in range(a.columns):
            entry = dense_entry(&b, i, 0)
            x.standard[i], x.dual[i] = entry.standard, entry.dual
        multiply(&matrix, &x, &y, NULL)
        for i in range(a.rows):
            (<Dual *>(out.data + i * out.row_stride))[0] = make_dual(y.standard[i], y.dual[i])
    keep_only_flags(flags)  # padding can raise flags that the product does not deserve
    close(&matrix)
    release(x_memory)
    release(y_memory)
    return ready


cdef inline void copy_rows(
    Parts *parts, Py_ssize_t task, int width, Py_ssize_t step, bint splitting
) noexcept nogil:
    cdef Py_ssize_t row, j, k, columns = parts.matrix.columns
    cdef double *standard
    cdef double *dual
    cdef double *entry
    cdef const char *source
    for row in range(task * COPY_ROWS, min((task + 1) * COPY_ROWS, parts.matrix.rows)):
        standard, dual = parts.standard + row * parts.pitch, parts.dual + row * parts.pitch
        source = parts.matrix.data + row * parts.matrix.row_stride
        for j in range(columns):
            entry = <double *>(source + j * step)
            for k in range(width):
                if splitting:
                    standard[j * width + k], dual[j * width + k] = entry[k], entry[width + k]
                else:
                    entry[k], entry[width + k] = standard[j * width + k], dual[j * width + k]
        if not splitting:
            continue
        for j in range(columns if width == 2 and parts.conjugates else 0):
            standard[2 * j + 1], dual[2 * j + 1] = -standard[2 * j + 1], -dual[2 * j + 1]
        j = 0
        while j < columns * width and dual[j] == 0:
            j += 1
        if j < columns * width:
            parts.has_dual = True


cdef inline void copy_task(Parts *parts, Py_ssize_t task, bint splitting) noexcept nogil:
    # Constant arguments let the compiler vectorize the usual case.
    if parts.width == 1 and parts.matrix.column_stride == sizeof(Dual):
        copy_rows(parts, task, 1, sizeof(Dual), splitting)
    else:
        copy_rows(parts, task, parts.width, parts.matrix.column_stride, splitting)


cdef void split_task(void *parts, Py_ssize_t task, int _slot) noexcept nogil:
    copy_task(<Parts *>parts, task, True)


cdef void join_task(void *parts, Py_ssize_t task, int _slot) noexcept nogil:
    copy_task(<Parts *>parts, task, False)


cdef void copy_parts(Parts *parts, bint splitting) noexcept nogil:
    cdef int threads = thread_count() if parts.matrix.rows * parts.matrix.columns > 65536 else 1
    parallel_for(
        split_task if splitting else join_task, parts, (parts.matrix.rows - 1) // COPY_ROWS + 1,
        threads, NULL,
    )


cdef void blas_product(
    const Parts *a, double *left, const Parts *b, double *right, Py_ssize_t inner,
    const Parts *out, double *target,
) noexcept nogil:
    """Through NumPy's BLAS, whose threads are the ones that the user's other code wakes."""
    cdef Py_ssize_t size = a.width * sizeof(double)
    cdef char *data[3]
    cdef Py_ssize_t sizes[4]
    cdef Py_ssize_t steps[9]
    data[:] = [<char *>left, <char *>right, <char *>target]
    sizes[:] = [1, a.matrix.rows, inner, b.matrix.columns]
    steps[:] = [0, 0, 0, 8 * a.pitch, size, 8 * b.pitch, size, 8 * out.pitch, size]
    call_native_loop(&native_matmul[a.width - 1], data, sizes, steps)


cdef bint large_products(const Product *job) noexcept nogil:
    """C_s = A_s B_s, and C_d = [A_s A_d] [B_d; B_s] as one product of twice the depth."""
    cdef int width = job.width
    cdef Py_ssize_t rows = job.a.rows, inner = job.a.columns, columns = job.b.columns
    cdef Py_ssize_t index, size = 2 * width * sizeof(double)
    cdef double *a_memory = <double *>allocate(rows * inner, size)
    cdef double *b_memory = <double *>allocate(inner * columns, size)
    cdef double *c_memory = <double *>allocate(rows * columns, size)
    cdef bint ready = a_memory and b_memory and c_memory
    cdef Parts a, b, c
    for index in range(job.count if ready else 0):
        a = Parts(job.a, a_memory, a_memory + inner * width, 2 * inner * width, width,
                  job.conjugates, False)
        b = Parts(job.b, b_memory + inner * columns * width, b_memory, columns * width, width,
                  False, False)
        c = Parts(job.out, c_memory, c_memory + rows * columns * width, columns * width, width,
                  False, False)
        select(job, index, &a.matrix, &b.matrix, &c.matrix)
        copy_parts(&a, True)
        copy_parts(&b, True)
        blas_product(&a, a.standard, &b, b.standard, inner, &c, c.standard)
        if a.has_dual and b.has_dual:
            blas_product(&a, a.standard, &b, b.dual, 2 * inner, &c, c.dual)
        elif a.has_dual:
            blas_product(&a, a.dual, &b, b.standard, inner, &c, c.dual)
        elif b.has_dual:
            blas_product(&a, a.standard, &b, b.dual, inner, &c, c.dual)
        else:
            memset(c.dual, 0, rows * columns * width * sizeof(double))
        copy_parts(&c, False)
    release(a_memory)
    release(b_memory)
    release(c_memory)
    return ready


cdef int run(
    Context *context, char **data, Py_ssize_t count, Py_ssize_t *steps,
    (Py_ssize_t, Py_ssize_t, Py_ssize_t) sizes, (Py_ssize_t, Py_ssize_t) a,
    (Py_ssize_t, Py_ssize_t) b, (Py_ssize_t, Py_ssize_t) out, bint conjugates,
) except -1 nogil:
    """`sizes` is rows, inner and columns; `a`, `b` and `out` are row and column strides."""
    cdef Product job
    cdef Py_ssize_t rows = sizes[0], inner = sizes[1], columns = sizes[2]
    cdef bint done
    if count == 0 or rows == 0 or columns == 0:
        return 0
    job.a = Dense(data[0], rows, inner, a[0], a[1], False)
    job.b = Dense(data[1], inner, columns, b[0], b[1], False)
    job.out = Dense(data[2], rows, columns, out[0], out[1], False)
    job.count, job.conjugates = count, conjugates
    job.width = <int>(context.descriptors[0].elsize // sizeof(Dual))
    memcpy(job.steps, steps, sizeof(job.steps))
    # (A B)' = B' A' turns a row vector into a column, and Fortran order into C order.
    if job.width == 1 and columns > 1 and (
        rows == 1 or absolute(a[0]) < absolute(a[1]) and absolute(b[0]) < absolute(b[1])
    ):
        job.a, job.b, job.out = transposed(&job.b), transposed(&job.a), transposed(&job.out)
        job.steps[0], job.steps[1] = job.steps[1], job.steps[0]
        rows, columns = columns, rows
    if job.width == 2:
        done = large_products(&job)
    elif columns == 1:
        done = small_products(&job) if rows < 4 or rows * inner < 1024 else (
            matrix_vector_products(&job)
        )
    elif inner <= SMALL_INNER and <double>rows * inner * columns <= SMALL_WORK:
        done = small_products(&job)
    else:
        done = large_products(&job)
    if not done:
        with gil:
            raise MemoryError("no memory for the parts of a dual matrix product")
    return 0


cdef int matmul(Context *c, char **data, Py_ssize_t *n, Py_ssize_t *s, void *_x) except -1 nogil:
    return run(c, data, n[0], s, (n[1], n[2], n[3]), (s[3], s[4]), (s[5], s[6]), (s[7], s[8]), False)


cdef int matvec(Context *c, char **data, Py_ssize_t *n, Py_ssize_t *s, void *_x) except -1 nogil:
    return run(c, data, n[0], s, (n[1], n[2], 1), (s[3], s[4]), (s[5], 0), (s[6], 0), False)


cdef int vecmat(Context *c, char **data, Py_ssize_t *n, Py_ssize_t *s, void *_x) except -1 nogil:
    return run(c, data, n[0], s, (1, n[1], n[2]), (0, s[3]), (s[4], s[5]), (0, s[6]), True)


cdef int vecdot(Context *c, char **data, Py_ssize_t *n, Py_ssize_t *s, void *_x) except -1 nogil:
    return run(c, data, n[0], s, (1, n[1], 1), (0, s[3]), (s[4], 0), (0, 0), True)


cdef register(ufunc, void *loop):
    cdef TypeSlot slots[2]
    slots[:] = [TypeSlot(NPY_METH_strided_loop, loop), TypeSlot(0, NULL)]
    add_loop(ufunc, "xx>x", slots, 0)
    add_loop(ufunc, "zz>z", slots, 0)


borrow_loop(np.matmul, "xx>x", &native_matmul[0])
borrow_loop(np.matmul, "zz>z", &native_matmul[1])
register(np.matmul, <void *>matmul)
register(np.matvec, <void *>matvec)
register(np.vecmat, <void *>vecmat)
register(np.vecdot, <void *>vecdot)
