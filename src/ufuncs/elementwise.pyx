"""The one loop that runs every entry of the rule table."""

import numpy as np

from libc.stdint cimport int64_t
from libc.string cimport memset

from dualdtype._core.kernels cimport BinaryKernel, Dual, Kernels, dual_add, dual_sum
from dualdtype._core.numpy_api cimport (
    NPY_METH_IS_REORDERABLE, NPY_METH_NO_FLOATINGPOINT_ERRORS, NPY_METH_get_reduction_initial,
    NPY_METH_strided_loop, Context, TypeSlot,
)
from dualdtype._core.promotion cimport (
    NativeLoop, add_loop, add_method, borrow_loop, call_native_loop, keep_only_flags, raise_flags,
    raised_flags,
)
from dualdtype._core.runtime cimport MAX_THREADS, kernels, parallel_for, thread_count


cdef extern from "rules.h" nogil:
    enum: BLOCK
    enum: RULE_COUNT

    ctypedef struct Block:
        double standard[2][2 * BLOCK]
        double dual[2][2 * BLOCK]
        double result[2 * BLOCK]
        double other[2 * BLOCK]
        double result_dual[2 * BLOCK]

    ctypedef struct Rule:
        const char *ufunc
        const char *operands
        const char *helper
        void (*exact)(char **data, Py_ssize_t count, const Py_ssize_t *steps) noexcept nogil
        void (*chain)(Block *block, Py_ssize_t count) noexcept nogil

    const Rule RULES[]

cdef enum:
    MOST_OPERANDS = 4
    TABLE_SIZE = 1024
    # Elements per task. A loop is threaded only if it has several tasks.
    CHAIN_TASK = 4096
    EXACT_TASK = 32768

cdef enum Arithmetic:
    OTHER, ADD, SUBTRACT, MULTIPLY, DIVIDE

ctypedef struct Loop:
    void *ufunc
    const Rule *rule
    char letters[MOST_OPERANDS]
    int inputs, operands
    int width  # doubles in one part: 1 for dual64, 2 for cdual64
    Arithmetic arithmetic
    NativeLoop value, helper
    double identity

ctypedef struct Job:
    const Loop *loop
    char **data
    const Py_ssize_t *steps
    Py_ssize_t count, task_size
    int *flags

cdef Loop loops[TABLE_SIZE]  # a hash table, by ufunc and width
cdef double ZEROS[2 * BLOCK]


cdef inline Loop *find_loop(const void *ufunc, int width) noexcept nogil:
    """The loop's place in the table, which is empty if it has not been added."""
    cdef size_t at = (<size_t>ufunc // 64 + width) % TABLE_SIZE
    while loops[at].ufunc != NULL and (loops[at].ufunc != ufunc or loops[at].width != width):
        at = (at + 1) % TABLE_SIZE
    return &loops[at]


cdef inline const Loop *loop_of(Context *context) noexcept nogil:
    return find_loop(context.caller, <int>(context.descriptors[0].elsize // sizeof(Dual)))


cdef void run_block(
    const Loop *loop, char **data, Py_ssize_t count, const Py_ssize_t *steps
) noexcept nogil:
    cdef const Kernels *vector = kernels()
    cdef Block block
    cdef char *native[MOST_OPERANDS]
    cdef Py_ssize_t native_steps[MOST_OPERANDS]
    cdef Py_ssize_t i
    cdef int k, flags
    for k in range(loop.operands):
        native_steps[k] = loop.width * sizeof(double)
        if loop.letters[k] in b"il":
            native[k], native_steps[k] = data[k], steps[k]
        elif k >= loop.inputs:
            native[k] = <char *>block.other if loop.letters[k] == b"c" else <char *>block.result
        else:
            native[k] = <char *>block.standard[k]
            vector.split_parts(
                data[k], steps[k], count, loop.width, block.standard[k], block.dual[k]
            )
            if steps[k] == 0:  # NumPy has shortcuts for a scalar exponent
                native_steps[k] = 0
    call_native_loop(&loop.value, native, &count, native_steps)

    flags = raised_flags()
    if loop.rule.helper != NULL:
        native[loop.inputs] = <char *>block.other
        call_native_loop(&loop.helper, native, &count, native_steps)
    for k in range(loop.operands):
        if loop.letters[k] == b"l":
            for i in range(count):
                block.standard[k][i] = (<int64_t *>(data[k] + i * steps[k]))[0]
                block.dual[k][i] = 0
        elif loop.letters[k] == b"i":
            for i in range(count):
                block.other[i] = (<int *>(data[k] + i * steps[k]))[0]
    loop.rule.chain(&block, count)
    if loop.width == 1:
        vector.overrule_changes(
            count, block.dual[0], block.dual[loop.inputs - 1], block.result, block.result_dual
        )
    keep_only_flags(flags)

    for k in range(loop.inputs, loop.operands):
        if loop.letters[k] == b"c":
            vector.join_parts(data[k], steps[k], count, 1, block.other, ZEROS)
        elif loop.letters[k] != b"i":
            vector.join_parts(data[k], steps[k], count, loop.width, block.result, block.result_dual)


cdef BinaryKernel vector_kernel(const Loop *loop) noexcept nogil:
    if loop.width != 1 or loop.arithmetic == OTHER:
        return NULL
    if loop.arithmetic == ADD:
        return kernels().add
    if loop.arithmetic == SUBTRACT:
        return kernels().subtract
    return kernels().multiply if loop.arithmetic == MULTIPLY else kernels().divide


cdef void run_range(
    const Job *job, Py_ssize_t start, Py_ssize_t stop, bint in_order
) noexcept nogil:
    cdef const Loop *loop = job.loop
    cdef const Py_ssize_t *steps = job.steps
    cdef BinaryKernel kernel = NULL if in_order else vector_kernel(loop)
    cdef Py_ssize_t count, most = stop if loop.rule.exact != NULL else 1 if in_order else BLOCK
    cdef char *data[MOST_OPERANDS]
    cdef int k
    while start < stop:
        count = min(most, stop - start)
        for k in range(loop.operands):
            data[k] = job.data[k] + start * steps[k]
        if kernel != NULL:
            kernel(count, data[0], steps[0], data[1], steps[1], data[2], steps[2])
        elif loop.rule.exact != NULL:
            loop.rule.exact(data, count, steps)
        else:
            run_block(loop, data, count, steps)
        start += count


cdef void run_task(void *context, Py_ssize_t index, int slot) noexcept nogil:
    cdef Job *job = <Job *>context
    if slot != 0:
        keep_only_flags(0)
    run_range(job, index * job.task_size, min((index + 1) * job.task_size, job.count), False)
    job.flags[slot] |= raised_flags()


cdef bint is_entangled(const Job *job) noexcept nogil:
    """Whether one element's output may be another's input, as in reduce and accumulate."""
    cdef size_t low[MOST_OPERANDS]
    cdef size_t high[MOST_OPERANDS]
    cdef Py_ssize_t span
    cdef int k, out
    for k in range(job.loop.operands):
        span = (job.count - 1) * job.steps[k]
        low[k] = <size_t>job.data[k] + min(span, 0)
        high[k] = <size_t>job.data[k] + max(span, 0) + job.loop.width * sizeof(Dual)
    for out in range(job.loop.inputs, job.loop.operands):
        if job.steps[out] == 0:
            return True
        for k in range(job.loop.inputs):
            if low[k] < high[out] and low[out] < high[k] and (
                job.data[k] != job.data[out] or job.steps[k] != job.steps[out]
            ):
                return True
    return False


cdef int run(
    Context *context, char **data, Py_ssize_t *count, Py_ssize_t *steps, void *_extra
) noexcept nogil:
    cdef const Loop *loop = loop_of(context)
    cdef int flags[MAX_THREADS]
    cdef Py_ssize_t task_size = CHAIN_TASK if loop.rule.exact == NULL else EXACT_TASK
    cdef Job job = Job(loop, data, steps, count[0], task_size, &flags[0])
    cdef Dual *total = <Dual *>data[0]
    cdef int k, threads = thread_count()
    if loop.arithmetic == ADD and data[0] == data[2] and steps[0] == steps[2] == 0:
        for k in range(loop.width):  # a cdual64 adds like two dual64
            total[k] = dual_add(total[k], dual_sum(data[1] + k * sizeof(Dual), steps[1], count[0]))
    elif job.count < 2 or is_entangled(&job):
        run_range(&job, 0, job.count, True)
    elif threads == 1 or job.count < 4 * job.task_size:
        run_range(&job, 0, job.count, False)
    else:
        memset(flags, 0, threads * sizeof(int))
        parallel_for(run_task, &job, (job.count - 1) // job.task_size + 1, threads, NULL)
        for k in range(1, threads):
            raise_flags(flags[k])
    return 0


cdef int reduction_initial(Context *context, char is_empty, double *initial) noexcept nogil:
    cdef const Loop *loop = loop_of(context)
    cdef int k
    for k in range(2 * loop.width):
        # Only -0.0 leaves every sum as it is.
        initial[k] = -0.0 if loop.arithmetic == ADD and not is_empty else 0.0
    if loop.arithmetic != ADD:
        initial[0] = loop.identity
    return 1


cdef register(const Rule *rule):
    name, operands = rule.ufunc.decode(), rule.operands.decode()
    ufunc = getattr(np._core.umath, name, None)
    is_attribute = name in ("real", "imag")
    if is_attribute and ufunc is None:  # before NumPy 2.5
        return
    cdef int flags = 0, width = 2 if "z" in operands else 1
    cdef Loop *loop = find_loop(<void *>ufunc, width)
    cdef TypeSlot slots[3]
    loop.ufunc, loop.rule, loop.width = <void *>ufunc, rule, width
    loop.inputs, loop.operands = ufunc.nin, ufunc.nargs
    for k, letter in enumerate(operands.replace(">", "").encode()):
        loop.letters[<int>k] = letter
    loop.arithmetic = {
        "add": ADD, "subtract": SUBTRACT, "multiply": MULTIPLY, "divide": DIVIDE
    }.get(name, OTHER)
    if rule.chain != NULL:
        borrow_loop(ufunc, operands, &loop.value)
    if rule.helper != NULL:
        borrow_loop(getattr(np, rule.helper.decode()), operands, &loop.helper)

    memset(slots, 0, sizeof(slots))
    slots[0] = TypeSlot(NPY_METH_strided_loop, <void *>run)
    if ufunc.identity is not None:
        loop.identity = ufunc.identity
        slots[1] = TypeSlot(NPY_METH_get_reduction_initial, <void *>reduction_initial)
    if ufunc.identity is not None or name in ("maximum", "minimum", "fmax", "fmin"):
        flags |= NPY_METH_IS_REORDERABLE
    if operands.endswith("?") or name in NEVER_WARN:
        flags |= NPY_METH_NO_FLOATINGPOINT_ERRORS
    if is_attribute:
        add_method(name, operands, slots, flags)
    else:
        add_loop(ufunc, operands, slots, flags)


# A compiler may compare with an instruction that flags NaN.
NEVER_WARN = ("maximum", "minimum", "fmax", "fmin", "clip", "sign")
for _index in range(RULE_COUNT):
    register(&RULES[<int>_index])
