from dualdtype._core.kernels cimport Dense, Dual
from dualdtype._core.runtime cimport Watch
from dualdtype._core.stacks cimport Status


cdef Status solve_directly(
    const Dense *a, Dual *value, Dual *right, Dual *left, Watch *watch
) noexcept nogil
