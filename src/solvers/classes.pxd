from dualdtype._core.kernels cimport Dense
from dualdtype._core.operator cimport Operator
from dualdtype._core.stacks cimport Status


cdef Py_ssize_t label_classes(const Dense *a, Py_ssize_t *labels) noexcept nogil
cdef Status check_irreducible(const Operator *a) noexcept nogil
