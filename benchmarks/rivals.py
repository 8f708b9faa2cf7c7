"""Other libraries that compute derivatives. They are optional: pip install '.[rivals]'."""

from collections.abc import Callable
from functools import partial
from typing import Any

import contests
import inputs
import numpy as np
from timing import Contest, Row

import dualdtype as dd

WORK = {
    "multiply, 1e4": (np.multiply, (10**4,)),
    "multiply, 1e7": (np.multiply, (10**7,)),
    "divide, 1e4": (np.divide, (10**4,)),
    **{f"{f.__name__}, 1e6": (f, (10**6,)) for f in (np.exp, np.log, np.sin, np.tanh)},
    "matmul, n = 1000": (np.matmul, (1000, 1000)),
    "matmul, 100,000 of 4×4": (np.matmul, (100_000, 4, 4)),
}
Rival = Callable[[np.ufunc, Any, Any], Callable[[], Any]]


def with_dualpy(ufunc: np.ufunc, values: Any, tangents: Any) -> Callable[[], Any]:
    import dualpy

    return lambda: dualpy.jvp(ufunc, values, tangents)


def with_jax(ufunc: np.ufunc, values: Any, tangents: Any) -> Callable[[], Any]:
    import jax

    jax.config.update("jax_enable_x64", True)
    compiled = jax.jit(partial(jax.jvp, getattr(jax.numpy, ufunc.__name__)))
    on_device = jax.device_put((values, tangents))
    return lambda: jax.block_until_ready(compiled(*on_device))


def contest(rival: Rival, ufunc: np.ufunc, shape: tuple[int, ...]) -> Contest:
    """Neither rival has `out=`, so both sides allocate their results."""
    operands = [inputs.random_parts(*shape, seed=seed) for seed in range(ufunc.nin)]
    duals = [dd.from_parts(*parts) for parts in operands]
    peer = rival(ufunc, *zip(*operands, strict=True))
    return Contest(lambda: ufunc(*duals), peer, contests.by_parts)


ROWS = [
    Row(work, name, partial(contest, rival, *WORK[work]))
    for name, rival in (("dualpy", with_dualpy), ("jitted `jax.jvp`", with_jax))
    for work in WORK
]
