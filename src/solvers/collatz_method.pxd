from dualdtype._core.kernels cimport Dense, Dual, Survey, Vector
from dualdtype._core.runtime cimport Watch
from dualdtype._core.stacks cimport Status


cdef enum Flag:
    UNCONVERGED = 0
    CONVERGED = 1
    STANDARD_CONVERGED = 2

ctypedef struct Settings:
    bint is_paper, keeps_history
    double shift  # negative: follow the matrix's scale
    double tolerance, standard_tolerance
    Py_ssize_t most_steps

ctypedef struct Outcome:
    Dual value, lower, upper
    double residual
    Py_ssize_t iterations, flag

# Sets `out` as operator.multiply does. A survey is asked for once, with the first product.
ctypedef Status (*Product)(
    void *matrix, const Vector *x, const Vector *out, Survey *survey
) noexcept nogil

ctypedef struct Run:
    const Settings *settings
    Product product
    void *matrix
    Py_ssize_t n
    Py_ssize_t terms  # the most in one row's sum
    Watch *watch
    Vector x, y
    Dual *history  # lower and upper at each step; the caller releases it
    Py_ssize_t history_room


cdef Status run_collatz(Run *run, const Dense *start, Outcome *outcome) noexcept nogil
cdef double residual_norm(const Run *run, Dual value) noexcept nogil
