"""What a careful user would write with NumPy and SciPy, on two float64 arrays."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

Pair = tuple[Any, Any]


def _bordered_solve(s: np.ndarray, d: np.ndarray, root: Any, x: np.ndarray) -> Pair:
    """The value and the right vector, end to end: their standard parts, then their dual parts."""
    n = s.shape[-1]
    system = np.zeros((*s.shape[:-2], n + 1, n + 1))
    system[..., :n, :n] = s
    system[..., range(n), range(n)] -= root[..., None]
    system[..., :n, n], system[..., n, :n] = -x, x
    target = np.zeros((*s.shape[:-2], n + 1, 1))
    target[..., :n, :] = -(d @ x[..., None])
    dual = np.linalg.solve(system, target)[..., 0]
    return np.concatenate([x, root[..., None]], axis=-1), dual


def perron_by_eig(s: np.ndarray, d: np.ndarray) -> Pair:
    values, vectors = np.linalg.eig(s)
    top = values.real.argmax(axis=-1)[..., None]
    x = np.abs(np.take_along_axis(vectors, top[..., None], -1)[..., 0].real)
    return _bordered_solve(s, d, np.take_along_axis(values.real, top, -1)[..., 0], x)


def perron_by_eigs(s: np.ndarray, d: np.ndarray) -> Pair:
    values, vectors = scipy.sparse.linalg.eigs(s, 1, v0=np.ones(len(s)))
    return _bordered_solve(s, d, np.asarray(values[0].real), np.abs(vectors[:, 0].real))


def eigs_on_both_sides(s: Any) -> np.ndarray:
    start = np.ones(s.shape[0])
    return np.abs([scipy.sparse.linalg.eigs(m, 1, v0=start)[1][:, 0] for m in (s, s.T)])


def collatz(s: Any, d: Any) -> Pair:
    """Algorithm 1 with its printed defaults. The shift is applied to vectors, not copied in."""
    n = s.shape[0]
    entries = [m.data if scipy.sparse.issparse(m) else m.ravel() for m in (s, d)]
    size = np.sqrt(sum(values @ values for values in entries) + 2 * s.diagonal().sum() + n)
    x, x_dual = np.full(n, n**-0.5), np.zeros(n)
    for step in range(2001):
        y, y_dual = s @ x + x, s @ x_dual + d @ x + x_dual
        ratios = y / x
        slopes = (y_dual - ratios * x_dual) / x
        low, high = ratios.min(), ratios.max()
        low_dual, high_dual = slopes[ratios == low].min(), slopes[ratios == high].max()
        if step and np.hypot(high - low, high_dual - low_dual) <= 1e-8 * size:
            break
        norm = np.sqrt(y @ y)
        x = y / norm
        x_dual = (y_dual - x * (x @ y_dual)) / norm
    return (low + high) / 2 - 1, (low_dual + high_dual) / 2


def stationary_by_solves(s: np.ndarray, d: np.ndarray) -> Pair:
    n = s.shape[-1]
    system = np.eye(n) - s.mT + 1
    pi = np.linalg.solve(system, np.ones(n))
    return pi, np.linalg.solve(system, d.mT @ pi[..., None])[..., 0]


def product(a: Pair, b: Pair) -> Pair:
    dual = a[0] @ b[1]
    dual += a[1] @ b[0]
    return a[0] @ b[0], dual


def solve_by_lu(a: Pair, b: Pair) -> Pair:
    factors = scipy.linalg.lu_factor(a[0], check_finite=False)
    x = scipy.linalg.lu_solve(factors, b[0], check_finite=False)
    # SciPy's BLAS for the product too: NumPy's threads would spin against the solves.
    target = b[1] - scipy.linalg.blas.dgemv(1, a[1].T, x, trans=1)
    return x, scipy.linalg.lu_solve(factors, target, check_finite=False)


def solve_batch(a: Pair, b: Pair) -> Pair:
    x = np.linalg.solve(a[0], b[0])
    return x, np.linalg.solve(a[0], b[1] - a[1] @ x)


def inv(s: np.ndarray, d: np.ndarray) -> Pair:
    inverse = np.linalg.inv(s)
    return inverse, -inverse @ d @ inverse


def det(s: np.ndarray, d: np.ndarray) -> Pair:
    value = np.linalg.det(s)
    return value, value * np.einsum("ij,ji", np.linalg.inv(s), d)


def eigh(s: np.ndarray, d: np.ndarray) -> Pair:
    values, vectors = np.linalg.eigh(s)
    coupling, gaps = vectors.T @ d @ vectors, values - values[:, None]
    np.fill_diagonal(gaps, np.inf)
    return (values, coupling.diagonal()), (vectors, vectors @ (coupling / gaps))
