from dualdtype._core.kernels cimport ComplexDual, Dual


cdef object box(Dual value)
cdef object box_complex(ComplexDual value)
cdef int unbox(object source, Dual *value) except -1
cdef int unbox_complex(object source, ComplexDual *value) except -1
cdef object lost_dual_part(object target)
