from dualdtype._core.kernels cimport Dense


# `width` is the doubles in one part: 1 for dual64, 2 for cdual64.
cdef bint blas_product(
    const Dense *a, const Dense *b, const Dense *out, int width, bint conjugates
) noexcept nogil
