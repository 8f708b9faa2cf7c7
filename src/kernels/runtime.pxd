from dualdtype._core.kernels cimport Kernels


cdef extern from "pool.h" nogil:
    enum: MAX_THREADS

    ctypedef void (*Task)(void *context, Py_ssize_t index, int slot) noexcept nogil

    ctypedef struct Watch:
        long cancelled


cdef const Kernels *kernels() noexcept nogil
cdef int thread_count() noexcept nogil
cdef void parallel_for(
    Task task, void *context, Py_ssize_t count, int threads, Watch *watch
) noexcept nogil
cdef void start_watch(Watch *watch) noexcept nogil
cdef bint interrupted(Watch *watch) noexcept nogil
cdef void *allocate(Py_ssize_t count, Py_ssize_t size) noexcept nogil
cdef void release(void *memory) noexcept nogil


cdef inline int raise_if_interrupted(Watch *watch) except -1:
    # The signal handler has set the exception already.
    return -1 if watch.cancelled else 0
