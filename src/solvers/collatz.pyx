"""The Collatz method on dense stacks, sparse matrices, and products computed elsewhere."""

import numpy as np

from dualdtype._core.descriptor import DUAL

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy, memset

from dualdtype._core.classes cimport check_irreducible
from dualdtype._core.collatz_method cimport (
    STANDARD_CONVERGED, Outcome, Product, Run, Settings, residual_norm, run_collatz,
)
from dualdtype._core.direct cimport solve_directly
from dualdtype._core.kernels cimport (
    Compressed, Dense, Dual, Survey, Vector, dense_entry, index_at, sparse_entry,
)
from dualdtype._core.operator cimport (
    Operator, allocate_vectors, close, compress_if_sparse, is_acceptable, multiply, open_dense,
    open_sparse,
)
from dualdtype._core.power cimport pack
from dualdtype._core.runtime cimport allocate, release
from dualdtype._core.stacks cimport (
    BAD_ENTRY, INTERRUPTED, NO_MEMORY, SOLVED, Batch, Solver, Stack, Status, duals, matrix_at,
    new_batch, open_compressed, open_stack, run_batch,
)

cnp.import_array()

cdef enum:
    THREADED_BELOW = 256

OUTCOME = np.dtype([
    ("value", DUAL), ("lower", DUAL), ("upper", DUAL), ("residual", float),
    ("iterations", np.intp), ("flag", np.intp),
], align=True)

ctypedef struct Job:
    Settings settings
    Stack starts
    Outcome *outcomes
    Dual **histories
    Py_ssize_t terms
    Compressed sparse
    void *remote


cdef Status local_product(
    void *matrix, const Vector *x, const Vector *out, Survey *survey
) noexcept nogil:
    cdef Operator *a = <Operator *>matrix
    cdef Py_ssize_t i
    multiply(a, x, out, survey)
    if survey == NULL:
        return SOLVED
    if not is_acceptable(survey):
        return BAD_ENTRY
    for i in range(a.rows):
        survey.trace += diagonal_entry(a, i)
    compress_if_sparse(a, survey)
    return check_irreducible(a)


cdef double diagonal_entry(const Operator *a, Py_ssize_t i) noexcept nogil:
    if not a.is_sparse:
        return dense_entry(&a.dense, i, i).standard
    cdef const Compressed *s = &a.sparse
    cdef Py_ssize_t k, stop = index_at(s.starts, s.wide_indices, i + 1)
    for k in range(index_at(s.starts, s.wide_indices, i), stop):
        if index_at(s.indices, s.wide_indices, k) == i:
            return sparse_entry(s, k).standard
    return 0


@cython.internal
cdef class Remote:
    """Holds a product written in Python, and the exception that it raised."""

    cdef object multiply, error
    cdef Py_ssize_t n


cdef Status remote_product(
    void *matrix, const Vector *x, const Vector *out, Survey *survey
) noexcept with gil:
    cdef Remote remote = <Remote>matrix
    cdef const double[:, ::1] parts
    cdef Py_ssize_t size = remote.n * sizeof(double)
    try:
        vector = np.empty(remote.n, DUAL)
        pack(x, remote.n, duals(vector))
        parts, squares, trace = remote.multiply(vector)
        if parts.shape[0] != 3 or parts.shape[1] != remote.n:
            raise ValueError("a block of the matrix does not have its declared shape")
        if survey != NULL:
            survey.squares, survey.trace = squares, trace
        memcpy(out.standard, &parts[0, 0], size)
        memcpy(out.dual, &parts[1, 0], size)
        memcpy(out.extra, &parts[2, 0], size)
    except BaseException as error:
        remote.error = error
        return INTERRUPTED
    return SOLVED


cdef Status finish_by_solving(
    Run *run, const Dense *a, Outcome *outcome, Dual *vector
) noexcept nogil:
    cdef Py_ssize_t i
    cdef Status status = solve_directly(a, &outcome.value, vector, NULL, run.watch)
    if status != SOLVED:
        return status
    for i in range(run.n):
        run.x.standard[i], run.x.dual[i] = vector[i].standard, vector[i].dual
    run.product(run.matrix, &run.x, &run.y, NULL)
    outcome.residual = residual_norm(run, outcome.value)
    return SOLVED


cdef Status solve(
    Batch *batch, Py_ssize_t index, Product product, void *matrix, const Dense *dense
) noexcept nogil:
    cdef Job *job = <Job *>batch.settings
    cdef Dense start = matrix_at(&job.starts, index)
    cdef Py_ssize_t n = start.columns
    cdef Vector vectors[2]
    cdef double *memory = allocate_vectors(vectors, 2, n)
    if memory == NULL:
        return NO_MEMORY
    cdef Run run = Run(
        &job.settings, product, matrix, n, job.terms, &batch.watch, vectors[0], vectors[1], NULL, 0
    )
    cdef Outcome *outcome = job.outcomes + index
    cdef Status status = run_collatz(&run, &start, outcome)
    pack(&run.x, n, batch.right + index * n)
    if status == SOLVED and outcome.flag == STANDARD_CONVERGED and dense != NULL:
        status = finish_by_solving(&run, dense, outcome, batch.right + index * n)
    if status == SOLVED and job.histories != NULL:
        job.histories[index] = run.history
    else:
        release(run.history)
    release(memory)
    return status


cdef Status solve_dense(Batch *batch, Py_ssize_t index, int threads) noexcept nogil:
    cdef Dense a = matrix_at(&batch.stack, index)
    cdef Operator matrix
    cdef Status status = NO_MEMORY
    if open_dense(&matrix, &a, threads):
        status = solve(batch, index, local_product, &matrix, &a)
    close(&matrix)
    return status


cdef Status solve_sparse(Batch *batch, Py_ssize_t index, int threads) noexcept nogil:
    cdef Operator matrix
    cdef Status status = NO_MEMORY
    if open_sparse(&matrix, &(<Job *>batch.settings).sparse, NULL, threads):
        status = solve(batch, index, local_product, &matrix, NULL)
    close(&matrix)
    return status


cdef Status solve_remote(Batch *batch, Py_ssize_t index, int _threads) noexcept nogil:
    return solve(batch, index, remote_product, (<Job *>batch.settings).remote, NULL)


cdef gather_histories(const Job *job, Py_ssize_t count):
    """Shape (count, steps + 1, 2), padded with NaN after a matrix has stopped."""
    cdef Py_ssize_t index, longest = 0
    for index in range(count):
        if job.histories[index] != NULL:
            longest = max(longest, job.outcomes[index].iterations + 1)
    history = np.full((count, longest, 2), DUAL.type(np.nan, np.nan))
    for index in range(count):
        if job.histories[index] != NULL:
            memcpy(
                duals(history) + 2 * longest * index, job.histories[index],
                2 * (job.outcomes[index].iterations + 1) * sizeof(Dual),
            )
    return history


cdef run_job(Job *job, cnp.ndarray matrices, cnp.ndarray starts, settings, Solver solver):
    cdef Batch batch = new_batch(matrices, solver)
    cdef Py_ssize_t index, count = batch.stack.count
    job.settings = Settings(
        settings.rule == "paper", settings.history, settings.shift, settings.tol,
        settings.standard_tol, settings.maxiter,
    )
    job.starts = open_stack(starts)
    outcomes = np.zeros(count, OUTCOME)
    vectors = np.empty((count, job.starts.first.columns), DUAL)
    job.outcomes, job.histories = <Outcome *>cnp.PyArray_DATA(outcomes), NULL
    batch.settings, batch.right = job, duals(vectors)
    if settings.history:
        job.histories = <Dual **>allocate(count, sizeof(Dual *))
        if job.histories == NULL:
            raise MemoryError("no memory for the history")
        memset(job.histories, 0, count * sizeof(Dual *))
    try:
        statuses = run_batch(&batch, THREADED_BELOW if solver == solve_dense else 0)
        history = gather_histories(job, count) if settings.history else None
        return outcomes, vectors, history, statuses
    finally:
        for index in range(count if job.histories != NULL else 0):
            release(job.histories[index])
        release(job.histories)


def run_stack(cnp.ndarray a, cnp.ndarray starts, settings):
    """Flat outcomes, vectors, histories and statuses. `starts` has shape (..., 1, n)."""
    cdef Job job
    job.terms = a.shape[a.ndim - 1]
    return run_job(&job, a, starts, settings, solve_dense)


def run_sparse(tuple arrays, Py_ssize_t longest_row, cnp.ndarray start, settings):
    """As run_stack, except that the solve of flag 2 is left to the caller."""
    cdef Job job
    job.terms, job.sparse = longest_row, open_compressed(arrays, start.shape[1])
    return run_job(&job, start, start, settings, solve_sparse)


def run_remote(product, cnp.ndarray start, settings):
    """As run_sparse. `product(x)` returns block_product's parts, the squares and the trace."""
    cdef Job job
    cdef Remote remote = Remote()
    remote.multiply, remote.n = product, start.shape[1]
    job.terms, job.remote = remote.n, <void *>remote
    result = run_job(&job, start, start, settings, solve_remote)
    if remote.error is not None:
        error, remote.error = remote.error, None
        raise error
    return result
