"""sort and argsort with `descending=`, which NumPy 2.5 added."""

from dualdtype._core.numpy_api cimport (
    NPY_METH_NO_FLOATINGPOINT_ERRORS, NPY_METH_strided_loop, Context, TypeSlot,
)
from dualdtype._core.kernels cimport Dual
from dualdtype._core.promotion cimport add_method, wants_descending
from dualdtype._core.sorting cimport sort_duals


cdef int run(Context *context, Dual *data, Py_ssize_t *order, Py_ssize_t count) except -1 nogil:
    if sort_duals(data, order, count, wants_descending(context)) < 0:
        with gil:
            raise MemoryError("no memory to sort dual numbers")
    return 0


cdef int sort(Context *c, char **data, Py_ssize_t *n, Py_ssize_t *_s, void *_x) except -1 nogil:
    return run(c, <Dual *>data[0], NULL, n[0])


cdef int argsort(Context *c, char **data, Py_ssize_t *n, Py_ssize_t *_s, void *_x) except -1 nogil:
    return run(c, <Dual *>data[0], <Py_ssize_t *>data[1], n[0])


cdef register(str name, str operands, void *loop):
    cdef TypeSlot slots[2]
    slots[:] = [TypeSlot(NPY_METH_strided_loop, loop), TypeSlot(0, NULL)]
    add_method(name, operands, slots, NPY_METH_NO_FLOATINGPOINT_ERRORS)


register("sort", "x>x", <void *>sort)
register("argsort", "x>p", <void *>argsort)
