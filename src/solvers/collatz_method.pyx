"""Algorithm 1 of Qi and Cui, on any matrix that can multiply a vector."""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, fabs, hypot, isfinite, sqrt
from libc.string cimport memcpy

from dualdtype._core.kernels cimport Ratios, dense_entry, make_dual
from dualdtype._core.power cimport normalize
from dualdtype._core.runtime cimport allocate, interrupted, kernels, release
from dualdtype._core.stacks cimport INTERRUPTED, NO_MEMORY, OUT_OF_RANGE, SOLVED


cdef bint record(Run *run, Py_ssize_t step, const Outcome *outcome) noexcept nogil:
    cdef Dual *larger
    if step == run.history_room:
        larger = <Dual *>allocate(2 * step + 16, 2 * sizeof(Dual))
        if larger == NULL:
            return False
        if step:
            memcpy(larger, run.history, 2 * step * sizeof(Dual))
        release(run.history)
        run.history, run.history_room = larger, 2 * step + 16
    run.history[2 * step], run.history[2 * step + 1] = outcome.lower, outcome.upper
    return True


cdef double residual_norm(const Run *run, Dual value) noexcept nogil:
    """The F^R norm of y - value x."""
    cdef double standard, dual, scale = 0, squares = 0
    cdef Py_ssize_t i
    cdef int sweep
    for sweep in range(2):  # the first finds a scale at which squares cannot overflow
        for i in range(run.n):
            standard = run.y.standard[i] - value.standard * run.x.standard[i]
            dual = run.y.dual[i] - value.standard * run.x.dual[i] - value.dual * run.x.standard[i]
            if sweep == 0:
                scale = max(scale, fabs(standard), fabs(dual))
            elif scale > 0:
                squares += (standard / scale) * (standard / scale) + (dual / scale) * (dual / scale)
    return scale * sqrt(squares)


cdef bint step_forward(const Run *run, double shift, double upper) noexcept nogil:
    """x = (A + shift I) x, normalized. False if an entry leaves the range of a double."""
    if upper + shift == 0:  # the 1 x 1 zero matrix
        return True
    kernels().shift_and_scale(&run.x, &run.y, run.n, shift, make_dual(1 / (upper + shift), 0))
    return normalize(&run.x, run.n) >= DBL_MIN


cdef bint begin(const Run *run, const Dense *start) noexcept nogil:
    cdef double largest = 0
    cdef Py_ssize_t i
    cdef Dual entry
    for i in range(run.n):
        largest = max(largest, dense_entry(start, 0, i).standard)
    for i in range(run.n):
        entry = dense_entry(start, 0, i)
        run.x.standard[i], run.x.dual[i] = entry.standard / largest, entry.dual / largest
    return normalize(&run.x, run.n) >= 0


cdef void summarize(const Run *run, const Ratios *r, Outcome *outcome) noexcept nogil:
    outcome.lower, outcome.upper = r.lower, r.upper
    outcome.value = make_dual(
        r.lower.standard / 2 + r.upper.standard / 2, r.lower.dual / 2 + r.upper.dual / 2
    )
    if run.settings.is_paper or run.n == 1:
        return
    if r.common_low <= r.common_high:
        outcome.value.dual = min(
            max(r.common_low / 2 + r.common_high / 2, r.lower.dual), r.upper.dual
        )
    # Rounded outward, so that the bounds hold in floating point too.
    outcome.lower.standard *= 1 - (run.terms + 4) * DBL_EPSILON / 2
    outcome.upper.standard *= 1 + (run.terms + 4) * DBL_EPSILON / 2


cdef Status run_collatz(Run *run, const Dense *start, Outcome *outcome) noexcept nogil:
    """Leaves the vector in run.x. The solve that flag 2 calls for is the caller's."""
    cdef const Settings *settings = run.settings
    cdef Survey survey
    cdef Ratios r
    cdef Status status
    cdef double gap, size = 0, last_gap = INFINITY, shift = max(settings.shift, 0)
    cdef bint converged
    outcome.iterations = 0
    if not begin(run, start):
        return OUT_OF_RANGE
    while True:
        status = run.product(run.matrix, &run.x, &run.y, NULL if outcome.iterations else &survey)
        if status != SOLVED:
            return status
        r = kernels().extreme_ratios(
            &run.x, &run.y, run.n, not settings.is_paper, settings.tolerance
        )
        summarize(run, &r, outcome)
        gap = r.upper.standard - r.lower.standard
        if not settings.is_paper:
            size = r.lower.standard
            converged = gap <= settings.tolerance * size and r.common_low <= r.common_high
        elif outcome.iterations:
            converged = hypot(gap, r.upper.dual - r.lower.dual) <= settings.tolerance * size
        else:  # the F^R norm of the shifted matrix
            size = sqrt(survey.squares + shift * (2 * survey.trace + run.n * shift))
            converged = False
        if not (r.finite and isfinite(size)):
            return OUT_OF_RANGE
        if settings.keeps_history and not record(run, outcome.iterations, outcome):
            return NO_MEMORY
        if converged or outcome.iterations == settings.most_steps:
            break
        if (run.n > 64 or outcome.iterations % 64 == 63) and interrupted(run.watch):
            return INTERRUPTED
        # A shift only slows a matrix that mixes well, so it waits for the first poor step.
        if settings.shift < 0 and (shift > 0 or gap > 0.7 * last_gap or gap <= 1e-13 * size):
            shift = sqrt(r.lower.standard) * sqrt(r.upper.standard) / 2
        last_gap = gap
        if not step_forward(run, shift, r.upper.standard):
            return OUT_OF_RANGE
        outcome.iterations += 1
    outcome.flag = (
        CONVERGED if converged
        else STANDARD_CONVERGED if gap <= settings.standard_tolerance * size else UNCONVERGED
    )
    outcome.residual = residual_norm(run, outcome.value)
    return SOLVED
