"""Threads and the instruction set."""

import operator
import os
import platform

import numpy as np
import scipy

from ._core import runtime
from ._version import __version__


def set_num_threads(n: int) -> None:
    """Set how many threads the compiled loops use. Results do not depend on it.

    Parameters
    ----------
    n : int
        At least 1. BLAS has its own threads, which this does not change.

    Examples
    --------
    >>> before = dd.get_num_threads()
    >>> dd.set_num_threads(1)
    >>> dd.get_num_threads()
    1
    >>> dd.set_num_threads(before)
    """
    if operator.index(n) < 1:
        raise ValueError(f"the number of threads must be at least 1, not {n}")
    runtime.set_threads(operator.index(n))


def get_num_threads() -> int:
    """The number of threads that the compiled loops use.

    Returns
    -------
    int
        At first the CPUs that the process may use, capped by ``OMP_NUM_THREADS``.

    Examples
    --------
    >>> dd.get_num_threads() >= 1
    True
    """
    return runtime.get_threads()


def show_config() -> None:
    """Print the versions, the instruction set in use and the number of threads.

    Examples
    --------
    >>> dd.show_config()  # doctest: +ELLIPSIS
    dualdtype ...
    instruction set: ...
    threads: ...
    """
    print(
        f"dualdtype {__version__}, NumPy {np.__version__}, SciPy {scipy.__version__}, "
        f"Python {platform.python_version()} on {platform.machine()}"
    )
    available = ", ".join(runtime.instruction_sets())
    print(f"instruction set: {runtime.instruction_set()} (available: {available})")
    print(f"threads: {get_num_threads()}")


def read_environment() -> None:
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cap = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    set_num_threads(min(cpus, int(cap)) if cap.isdecimal() and int(cap) > 0 else cpus)

    wanted = os.environ.get("DUALDTYPE_CPU", "").strip().lower()
    if wanted and wanted not in runtime.instruction_sets():
        raise ImportError(
            f"DUALDTYPE_CPU={wanted!r} cannot be used here; "
            f"this CPU and build offer {', '.join(runtime.instruction_sets())}"
        )
    if wanted:
        runtime.use_instruction_set(wanted)
