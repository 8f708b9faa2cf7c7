from libc.stdint cimport uint64_t

from dualdtype._core.kernels cimport Compressed, Dense, Packed, PassKind, Survey, Vector


ctypedef struct Operator:
    Py_ssize_t rows, columns
    int threads

    # Dense storage, turned so that its rows are the contiguous direction.
    Dense dense
    bint is_turned
    Py_ssize_t chunks
    double *partial_sums
    char *row_buffers
    Survey *surveys
    uint64_t *occupied  # for each row, the stretches in which the survey found entries

    # Sparse storage, used if `is_sparse`. The transpose is needed only by PASS_BOTH.
    bint is_sparse
    Compressed sparse, transpose
    Packed *packed
    void *owned_entries


cdef Py_ssize_t padded(Py_ssize_t count) noexcept nogil
cdef double *allocate_vectors(Vector *vectors, int count, Py_ssize_t length) noexcept nogil
cdef Dense transposed(const Dense *a) noexcept nogil
cdef Py_ssize_t absolute(Py_ssize_t stride) noexcept nogil
cdef bint is_acceptable(const Survey *survey) noexcept nogil
cdef bint open_dense(Operator *a, const Dense *layout, int threads) noexcept nogil
cdef bint open_sparse(
    Operator *a, const Compressed *matrix, const Compressed *transpose, int threads
) noexcept nogil
cdef void close(Operator *a) noexcept nogil
cdef void multiply(Operator *a, const Vector *x, const Vector *out, Survey *survey) noexcept nogil
cdef void multiply_both(
    Operator *a, const Vector *x, const Vector *right, const Vector *y, const Vector *left,
    Survey *survey,
) noexcept nogil
cdef void compress_if_sparse(Operator *a, const Survey *survey) noexcept nogil
