# The parts of NumPy's C API that its own .pxd files leave out. There is no module behind this.

from cpython.object cimport PyObject


cdef extern from "numpy/ndarrayobject.h" nogil:
    ctypedef struct Descr "PyArray_Descr":
        int type_num
        Py_ssize_t elsize

    ctypedef struct Context "PyArrayMethod_Context":
        PyObject *caller
        Descr **descriptors

    ctypedef struct TypeSlot "PyType_Slot":
        int slot
        void *pfunc

    ctypedef struct MethodSpec "PyArrayMethod_Spec":
        const char *name
        int nin, nout
        int casting
        int flags
        void *dtypes
        TypeSlot *slots

    enum:
        NPY_METH_REQUIRES_PYAPI
        NPY_METH_NO_FLOATINGPOINT_ERRORS
        NPY_METH_IS_REORDERABLE
        NPY_METH_resolve_descriptors
        NPY_METH_get_loop
        NPY_METH_get_reduction_initial
        NPY_METH_strided_loop
        NPY_METH_unaligned_strided_loop
        NPY_METH_SUPPORTS_UNALIGNED
