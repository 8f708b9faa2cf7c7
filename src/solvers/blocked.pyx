"""GTH elimination of one matrix, real or dual, halved recursively so that BLAS does the work.

Every update adds products of nonnegative standard parts, so blocking costs no accuracy.
"""

from scipy.linalg.cython_blas cimport dgemm

from dualdtype._core.runtime cimport interrupted


cdef extern from "elimination.h" nogil:
    void eliminate_rows(const Elimination *e, Py_ssize_t first, Py_ssize_t last)
    void form_multipliers(
        const Elimination *e, Py_ssize_t top, Py_ssize_t bottom, Py_ssize_t first, Py_ssize_t last
    )
    void substitute_rows(const Elimination *e, Py_ssize_t first, Py_ssize_t last)

cdef enum:
    LEAF = 8
    WORK_BETWEEN_CHECKS = 1 << 30


cdef inline Py_ssize_t middle(Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    return first + (last - first + LEAF) // (2 * LEAF) * LEAF


cdef void update(
    const Elimination *e, Py_ssize_t top, Py_ssize_t bottom, Py_ssize_t first, Py_ssize_t last,
    Py_ssize_t left, Py_ssize_t right, Watch *watch,
) noexcept nogil:
    """A[top:bottom, left:right] += A[top:bottom, first:last] A[first:last, left:right]"""
    cdef int rows, columns = <int>(right - left), inner = <int>(last - first), pitch = <int>e.width
    cdef Py_ssize_t a, c, b = first * e.width + left
    cdef Py_ssize_t most = WORK_BETWEEN_CHECKS // (<Py_ssize_t>columns * inner + 1) + 32
    cdef double one = 1
    while top < bottom and not interrupted(watch):
        rows = <int>min(most, bottom - top)
        a, c = top * e.width + first, top * e.width + left
        dgemm("N", "N", &columns, &rows, &inner, &one, e.standard + b, &pitch,
              e.standard + a, &pitch, &one, e.standard + c, &pitch)
        if e.dual != NULL:
            dgemm("N", "N", &columns, &rows, &inner, &one, e.standard + b, &pitch,
                  e.dual + a, &pitch, &one, e.dual + c, &pitch)
            dgemm("N", "N", &columns, &rows, &inner, &one, e.dual + b, &pitch,
                  e.standard + a, &pitch, &one, e.dual + c, &pitch)
        top += rows


cdef void multipliers(
    const Elimination *e, Py_ssize_t top, Py_ssize_t bottom, Py_ssize_t first, Py_ssize_t last,
    Watch *watch,
) noexcept nogil:
    cdef Py_ssize_t half = middle(first, last)
    if last - first <= LEAF:
        form_multipliers(e, top, bottom, first, last)
    elif not watch.cancelled:
        multipliers(e, top, bottom, first, half, watch)
        update(e, top, bottom, first, half, half, last, watch)
        multipliers(e, top, bottom, half, last, watch)


cdef void factor(
    const Elimination *e, Py_ssize_t first, Py_ssize_t last, Watch *watch
) noexcept nogil:
    cdef Py_ssize_t half = middle(first, last)
    if last - first <= LEAF:
        eliminate_rows(e, first, last)
    elif not watch.cancelled:
        factor(e, first, half, watch)
        multipliers(e, half, last, first, half, watch)
        update(e, half, last, first, half, half, e.width, watch)
        factor(e, half, last, watch)


cdef void substitute(
    const Elimination *e, Py_ssize_t first, Py_ssize_t last, Watch *watch
) noexcept nogil:
    cdef Py_ssize_t half = middle(first, last)
    if last - first <= LEAF:
        substitute_rows(e, first, last)
    elif not watch.cancelled:
        substitute(e, half, last, watch)
        update(e, first, half, half, last, e.rows, e.width, watch)
        substitute(e, first, half, watch)


cdef void eliminate(const Elimination *e, Watch *watch) noexcept nogil:
    if e.rows <= 2 * LEAF:
        eliminate_rows(e, 0, e.rows)
    else:
        factor(e, 0, e.rows, watch)


cdef void substitute_back(const Elimination *e, Watch *watch) noexcept nogil:
    """Replaces the columns past the square of a factored dual matrix by their solutions."""
    substitute(e, 0, e.rows, watch)
