"""Single matrix-vector products, for solvers written in Python."""

import numpy as np

from dualdtype._core.descriptor import DUAL

cimport numpy as cnp
from libc.string cimport memcpy

from dualdtype._core.kernels cimport (
    Compressed, Dense, Dual, Survey, Vector, add_product_exactly, dual_add, index_at, make_dual,
    sparse_entry,
)
from dualdtype._core.operator cimport (
    Operator, allocate_vectors, close, is_acceptable, multiply, open_dense, open_sparse,
)
from dualdtype._core.runtime cimport release, thread_count
from dualdtype._core.stacks cimport duals, open_compressed, open_stack

cnp.import_array()


cdef apply(Operator *a, bint opened, vector, Survey *survey):
    """Closes `a`, and returns the product's standard part, its dual part and |A_d| x_s."""
    cdef Vector x, y
    cdef double *x_memory = allocate_vectors(&x, 1, a.columns)
    cdef double *y_memory = allocate_vectors(&y, 1, a.rows)
    cdef Py_ssize_t i, size = a.rows * sizeof(double)
    cdef Dual *entries
    cdef char *out
    try:
        if not (opened and x_memory and y_memory):
            raise MemoryError("no memory for a matrix-vector product")
        vector = np.require(vector, DUAL, "CA")
        if vector.shape != (a.columns,):
            raise ValueError(f"expected a vector of {a.columns} entries, got shape {vector.shape}")
        parts = np.empty((3, a.rows))
        entries, out = duals(vector), <char *>cnp.PyArray_DATA(parts)
        with nogil:
            for i in range(a.columns):
                x.standard[i], x.dual[i] = entries[i].standard, entries[i].dual
            multiply(a, &x, &y, survey)
            memcpy(out, y.standard, size)
            memcpy(out + size, y.dual, size)
            memcpy(out + 2 * size, y.extra, size)
        return parts
    finally:
        close(a)
        release(x_memory)
        release(y_memory)


def block_product(cnp.ndarray block, vector):
    """The three parts of a dense product, in one pass."""
    cdef Dense a = open_stack(block).first
    cdef Operator matrix
    return apply(&matrix, open_dense(&matrix, &a, thread_count()), vector, NULL)


def survey_block(cnp.ndarray block):
    """Whether the entries suit a Perron problem, and the sum of their squares."""
    cdef Dense a = open_stack(block).first
    cdef Operator matrix
    cdef Survey survey
    zeros = np.zeros(a.columns, DUAL)
    apply(&matrix, open_dense(&matrix, &a, thread_count()), zeros, &survey)
    return is_acceptable(&survey), survey.squares


def sparse_product(tuple arrays, Py_ssize_t columns, vector):
    """The three parts of a sparse product, in one pass."""
    cdef Compressed a = open_compressed(arrays, columns)
    cdef Operator matrix
    return apply(&matrix, open_sparse(&matrix, &a, NULL, thread_count()), vector, NULL)


def sparse_residual(tuple arrays, vector, diagonal):
    """Both parts of A x - diagonal * x for a square matrix, summed in twice the precision."""
    vector, diagonal = np.require(vector, DUAL, "CA"), np.require(diagonal, DUAL, "CA")
    cdef Compressed a = open_compressed(arrays, len(vector))
    if not vector.shape == diagonal.shape == (a.rows,):
        raise ValueError(f"expected vectors of {a.rows} entries")
    result = np.empty(a.rows, DUAL)
    cdef const Dual *x = duals(vector)
    cdef const Dual *d = duals(diagonal)
    cdef Dual *out = duals(result)
    cdef Py_ssize_t row, k = 0
    cdef Dual entry, high, low
    with nogil:
        for row in range(a.rows):
            high = low = make_dual(0, 0)
            accumulate(make_dual(-d[row].standard, -d[row].dual), x[row], &high, &low)
            while k < index_at(a.starts, a.wide_indices, row + 1):
                entry = sparse_entry(&a, k)
                accumulate(entry, x[index_at(a.indices, a.wide_indices, k)], &high, &low)
                k += 1
            out[row] = dual_add(high, low)
    return result


cdef inline void accumulate(Dual a, Dual x, Dual *high, Dual *low) noexcept nogil:
    add_product_exactly(a.standard, x.standard, &high.standard, &low.standard)
    add_product_exactly(a.standard, x.dual, &high.dual, &low.dual)
    add_product_exactly(a.dual, x.standard, &high.dual, &low.dual)
