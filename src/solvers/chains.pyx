"""Markov chains by GTH elimination in dual arithmetic."""

import numpy as np

from dualdtype._core.descriptor import DUAL

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int64_t

from dualdtype._core.blocked cimport Elimination, eliminate, substitute_back, swap_states
from dualdtype._core.kernels cimport PREFETCH, Dense, Dual, dense_entry, make_dual
from dualdtype._core.runtime cimport Watch, allocate, kernels, release
from dualdtype._core.stacks cimport (
    BAD_ENTRY, NO_MEMORY, OUT_OF_RANGE, SOLVED, Batch, Status, duals, matrix_at, new_batch,
    run_batch,
)

cnp.import_array()


cdef extern from "elimination.h" nogil:
    const double STATIONARY_MARGIN
    void stationary_weights(const Elimination *e, double *weights, double *weights_dual)
    int64_t last_is_light(Py_ssize_t n, const double *mass, double margin, double *heaviest)
    int64_t scale_to_unit_sum(Py_ssize_t n, double *weights, double *weights_dual)

cdef enum:
    LARGEST_IN_LANES = 64
    THREADED_BELOW = 160
    MOST_ATTEMPTS = 64
    BYTES_AHEAD = 2048

cdef enum Finding:
    # What inspect_stack reports of a matrix whose entries are acceptable.
    DUAL_SUMS = 1
    STANDARD_SUMS = 2

UNBALANCED_DUAL_PART, INEXACT_SUMS = DUAL_SUMS, STANDARD_SUMS


# For each matrix, amounts to add to the dual parts of one row.
ctypedef struct Donation:
    const cnp.npy_intp *rows
    const double *amounts


cdef double *open_elimination(
    Elimination *e, const Dense *a, Py_ssize_t counted, bint has_dual
) noexcept nogil:
    """Returns the memory, which starts with two spare vectors."""
    cdef Py_ssize_t i, n = a.rows
    cdef double *memory = <double *>allocate(n, ((1 + has_dual) * a.columns + 4) * sizeof(double))
    if memory == NULL:
        return NULL
    e[0] = Elimination(
        memory + 4 * n, NULL, memory + 2 * n, memory + 3 * n, n, counted, a.columns,
        memory + 3 * n, 0,
    )
    if has_dual:
        e.dual = e.standard + n * a.columns
    for i in range(n):  # the weights of a real matrix, where a dual one keeps its pivots
        memory[3 * n + i] = 1
    return memory


cdef void load(const Elimination *e, Dense a) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(a.rows):
        for j in range(a.columns):
            e.standard[i * a.columns + j] = dense_entry(&a, i, j).standard
        for j in range(a.columns if e.dual != NULL else 0):
            e.dual[i * a.columns + j] = dense_entry(&a, i, j).dual


cdef Py_ssize_t better_last(const Elimination *e, double *weights) noexcept nogil:
    """The position of a state that should have been eliminated last, or -1."""
    cdef Py_ssize_t k, n = e.rows
    cdef double heaviest
    for k in range(n - 1):
        if not isfinite(e.inverse_standard[k]):  # nothing leaves it, so the last is transient
            return k
    stationary_weights(e, weights, weights + n)
    return <Py_ssize_t>heaviest if last_is_light(n, weights, STATIONARY_MARGIN, &heaviest) else -1


cdef Status find_stationary(
    const Elimination *e, const Dense *a, Donation donation, double *weights, Dual *out,
    Watch *watch,
) noexcept nogil:
    cdef Py_ssize_t i, attempt, better, n = a.rows, last = n - 1
    cdef Py_ssize_t tried[MOST_ATTEMPTS]
    for attempt in range(MOST_ATTEMPTS):
        tried[attempt] = last
        load(e, a[0])
        for i in range(n if donation.rows != NULL else 0):
            e.dual[donation.rows[0] * n + i] += donation.amounts[i]
        swap_states(e.standard, n, last, n - 1, 0)
        if e.dual != NULL:
            swap_states(e.dual, n, last, n - 1, 0)
        eliminate(e, watch)
        better = better_last(e, weights)
        if better < 0 or watch.cancelled:
            break
        last = n - 1 if better == last else better
        for i in range(attempt + 1):
            if tried[i] == last:
                return OUT_OF_RANGE
    if better >= 0 or not scale_to_unit_sum(n, weights, weights + n):
        return OUT_OF_RANGE
    for i in range(n):
        out[i] = make_dual(weights[i], weights[n + i])
    out[last], out[n - 1] = out[n - 1], out[last]
    return SOLVED


cdef Status stationary_one(Batch *batch, Py_ssize_t index, int _threads) noexcept nogil:
    cdef Dense a = matrix_at(&batch.stack, index)
    cdef Elimination e
    cdef Donation donation = (<Donation *>batch.settings)[0]
    if donation.rows != NULL:
        donation = Donation(donation.rows + index, donation.amounts + index * a.rows)
    cdef double *memory = open_elimination(&e, &a, a.columns, donation.rows or not a.is_real)
    if memory == NULL:
        return NO_MEMORY
    cdef Dual *out = batch.left + index * a.rows
    cdef Status status = find_stationary(&e, &a, donation, memory, out, &batch.watch)
    release(memory)
    return status


def stationary_stack(cnp.ndarray p, cnp.ndarray donors=None, cnp.ndarray amounts=None):
    """Stationary distributions of checked rates, whose diagonals are ignored, and statuses.

    The dual parts of each matrix's row `donors` first get `amounts`. Both are contiguous.
    """
    cdef Batch batch = new_batch(p, stationary_one)
    cdef Donation donation = Donation(NULL, NULL)
    result = np.empty((<object>p).shape[:batch.stack.axes + 1], DUAL)
    batch.left, batch.settings = duals(result), &donation
    if donors is not None:
        donation.rows = <cnp.npy_intp *>cnp.PyArray_DATA(donors)
        donation.amounts = <double *>cnp.PyArray_DATA(amounts)
    elif batch.stack.first.rows <= LARGEST_IN_LANES:
        batch.solve_lanes = kernels().stationary_lanes
    return result, run_batch(&batch, THREADED_BELOW)


cdef Status escape_one(Batch *batch, Py_ssize_t index, int _threads) noexcept nogil:
    cdef Dense a = matrix_at(&batch.stack, index)
    cdef Py_ssize_t i, j, at, n = a.rows, width = a.columns - n
    cdef Elimination e
    cdef Status status = SOLVED
    cdef double *memory = open_elimination(&e, &a, n + (<Py_ssize_t *>batch.settings)[0], True)
    if memory == NULL:
        return NO_MEMORY
    load(&e, a)
    eliminate(&e, &batch.watch)
    substitute_back(&e, &batch.watch)
    for i in range(n):
        for j in range(width):
            at = i * a.columns + n + j
            batch.left[(index * n + i) * width + j] = make_dual(e.standard[at], e.dual[at])
            if not (isfinite(e.standard[at]) and isfinite(e.dual[at])):
                status = OUT_OF_RANGE
    release(memory)
    return status


def escape_stack(cnp.ndarray rows, Py_ssize_t exits):
    """For rows [Q R B], the solutions (I - Q)^-1 [R B], and statuses.

    R has `exits` columns, and each row of [Q R] sums to 1, which fixes Q's diagonal.
    """
    cdef Batch batch = new_batch(rows, escape_one)
    cdef Py_ssize_t width = batch.stack.first.columns - batch.stack.first.rows
    result = np.empty((<object>rows).shape[:batch.stack.axes + 1] + (width,), DUAL)
    batch.left, batch.settings = duals(result), &exits
    return result, run_batch(&batch, THREADED_BELOW)


cdef Status inspect_one(Batch *batch, Py_ssize_t index, int _threads) noexcept nogil:
    cdef Dense a = matrix_at(&batch.stack, index)
    cdef Py_ssize_t i, j, n = a.columns
    cdef double total, dual_total, dual_size, smallest = 0, rounding = (n + 8) * DBL_EPSILON
    cdef unsigned char findings = 0
    cdef Dual entry
    for i in range(a.rows):
        total = dual_total = dual_size = 0
        for j in range(n):
            PREFETCH(a.data + i * a.row_stride + j * a.column_stride + BYTES_AHEAD)
            entry = dense_entry(&a, i, j)
            total += entry.standard
            dual_total += entry.dual
            dual_size += fabs(entry.dual)
            smallest = min(smallest, entry.standard)
        if smallest < 0 or not total + dual_size < INFINITY:
            return BAD_ENTRY
        if fabs(total - 1) > rounding:
            findings |= STANDARD_SUMS
        if fabs(dual_total) > rounding * dual_size:
            findings |= DUAL_SUMS
    (<unsigned char *>batch.settings)[index] = findings
    return SOLVED


def inspect_stack(cnp.ndarray p):
    """Which row sums of each matrix are off by more than rounding, and statuses."""
    cdef Batch batch = new_batch(p, inspect_one)
    findings = np.zeros((<object>p).shape[:batch.stack.axes], np.uint8)
    batch.settings = cnp.PyArray_DATA(findings)
    return findings, run_batch(&batch, THREADED_BELOW)
