from dualdtype._core.numpy_api cimport TypeSlot


cdef extern from "ufunc_glue.h" nogil:
    ctypedef struct NativeLoop:
        pass

    bint wants_descending(const void *context)
    int raised_flags()
    void keep_only_flags(int kept)
    void raise_flags(int flags)
    void call_native_loop(
        const NativeLoop *loop, char **data, const Py_ssize_t *sizes, const Py_ssize_t *steps
    )


cdef int borrow_loop(ufunc, str operands, NativeLoop *loop) except -1
cdef int add_loop(ufunc, str operands, TypeSlot *slots, int flags) except -1
cdef int add_method(str name, str operands, TypeSlot *slots, int flags) except -1
