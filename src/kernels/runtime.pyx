"""The process's choice of kernels, its threads, and memory for code without the GIL."""

import os

from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from cpython.pyport cimport PY_SSIZE_T_MAX


cdef extern from "kernels.h" nogil:
    const Kernels *supported_kernels(int rank)

cdef extern from "huge_pages.h" nogil:
    void prefer_huge_pages(char *block, size_t size)

cdef extern from "pool.h" nogil:
    void pool_watch_start(Watch *watch)
    int pool_interrupted(Watch *watch)
    void pool_run(Task task, void *context, Py_ssize_t count, int threads, Watch *watch)
    void pool_forget_workers()

cdef enum:
    CACHE_LINE = 64

cdef const Kernels *chosen = supported_kernels(0)
cdef int threads_allowed = 1


cdef const Kernels *kernels() noexcept nogil:
    return chosen


cdef int thread_count() noexcept nogil:
    return threads_allowed


cdef void parallel_for(
    Task task, void *context, Py_ssize_t count, int threads, Watch *watch
) noexcept nogil:
    pool_run(task, context, count, threads, watch)


cdef void start_watch(Watch *watch) noexcept nogil:
    pool_watch_start(watch)


cdef bint interrupted(Watch *watch) noexcept nogil:
    return pool_interrupted(watch)


cdef void *allocate(Py_ssize_t count, Py_ssize_t size) noexcept nogil:
    """Memory aligned to a cache line and visible to tracemalloc, or NULL."""
    if count < 0 or (size > 0 and count > (PY_SSIZE_T_MAX - CACHE_LINE) // size):
        return NULL
    cdef char *block = <char *>PyMem_RawMalloc(count * size + CACHE_LINE)
    if block == NULL:
        return NULL
    prefer_huge_pages(block, count * size)
    cdef char offset = <char>(CACHE_LINE - <size_t>block % CACHE_LINE)
    block[offset - 1] = offset
    return block + offset


cdef void release(void *memory) noexcept nogil:
    if memory != NULL:
        PyMem_RawFree(<char *>memory - (<char *>memory - 1)[0])


def instruction_sets():
    """The names of the kernels that this CPU can run, best first."""
    names = []
    while supported_kernels(len(names)) != NULL:
        names.append(supported_kernels(len(names)).name.decode())
    return names


def instruction_set():
    return chosen.name.decode()


def use_instruction_set(name):
    global chosen
    chosen = supported_kernels(instruction_sets().index(name))


def get_threads():
    return threads_allowed


def set_threads(count):
    global threads_allowed
    threads_allowed = min(count, <int>MAX_THREADS)


def _forget_workers():
    pool_forget_workers()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_workers)
