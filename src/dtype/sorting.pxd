from dualdtype._core.kernels cimport Dual


cdef int sort_duals(Dual *data, Py_ssize_t *order, Py_ssize_t count, bint descending) noexcept nogil
cdef int sort_ascending(Dual *data, Py_ssize_t count, void *_array) noexcept nogil
cdef int argsort_ascending(
    Dual *data, Py_ssize_t *order, Py_ssize_t count, void *_array
) noexcept nogil
