"""Refines and verifies the null vectors of a sparse dual matrix M = diag(d) - A.

A slowly mixing matrix amplifies rounding errors by the square of its size or more, so
residuals are summed in twice the precision. An approximate solver then suffices.
"""

from typing import Any

import numpy as np

from ._core.matvec import sparse_residual
from ._parts import Array, join, split
from ._sparse_systems import RIGHT, Factors, Solver
from .sparse import DualCSR

_TARGET = 2e-14
_AGREEMENT = 1e-10  # of two refinements from different starts
_RATIO_SPREAD = 1e-11  # of the Collatz ratios
_NEGLIGIBLE = 1e-280  # smaller entries have lost digits to underflow
_MOST_STEPS = 40
_MOST_SWEEPS = 1000


class NullProblem:
    """`diagonal` is d, as a dual vector, and `low` what rounding took from each of its parts.

    A multiple of the identity is added to d as needed: it is the change in the eigenvalue.
    """

    def __init__(self, sides: tuple[DualCSR, DualCSR], diagonal: Array, low: Array) -> None:
        self._sides = sides
        self._high, self._low = split(diagonal), split(low)
        self.shift = self.dual_shift = 0.0

    def _residual(self, side: int, part: int, x: Array) -> Array:
        """-M x, for one part of M."""
        low = self._low[part] + (self.dual_shift if part else self.shift)
        return sparse_residual(self._sides[side]._arrays, part, x, self._high[part]) - low * x

    def _correction(self, solver: Solver, vectors: Array, side: int, residual: Array) -> Array:
        x, other = vectors[side], vectors[1 - side]
        change = solver.solve(residual - x * (other @ residual / (other @ x)), side)
        anchor = np.argmax(x * other)
        return np.asarray(change - x * (change[anchor] / x[anchor]))

    def refine(self, solver: Solver, vectors: Array, sides: tuple[int, ...]) -> Array:
        """Newton's method on the standard parts of `sides`. Other sides must be exact.

        A solver can be blind to a weak coupling, and then calls any mix of the coupled parts
        converged. So the work is repeated from a scrambled start, and the two must agree.
        """
        vectors = self._converge(solver, vectors, sides)
        scrambled = vectors.copy()
        scrambled[sides, :] *= np.random.default_rng(0).uniform(0.9, 1.1, vectors.shape[1])
        shift, again = self.shift, self._converge(solver, scrambled, sides)
        self.shift = shift
        if not np.abs(again - vectors).max() <= _AGREEMENT:
            raise np.linalg.LinAlgError("parts of it are too weakly coupled")
        return vectors

    def _converge(self, solver: Solver, vectors: Array, sides: tuple[int, ...]) -> Array:
        vectors = vectors / vectors.max(axis=1, keepdims=True)
        for _ in range(_MOST_STEPS):
            error = 0.0
            for side in sides:
                x, other = vectors[side], vectors[1 - side]
                if RIGHT in sides:
                    self.shift += other @ self._residual(side, 0, x) / (other @ x)
                change = self._correction(solver, vectors, side, self._residual(side, 0, x))
                # A factorization gets small entries right; a Krylov method only large ones.
                scale = x + _NEGLIGIBLE if isinstance(solver, Factors) else 1
                error = np.maximum(error, np.max(np.abs(change) / scale))
                x[:] = np.abs(x + change)
                x /= x.max()
            if error <= _TARGET:
                return vectors
            if not np.isfinite(error):
                break
        raise np.linalg.LinAlgError("Newton's method did not converge")

    def differentiate(self, solver: Solver, vectors: Array, side: int) -> Array:
        """The whole dual vector, from refined standard parts."""
        x, other = vectors[side], vectors[1 - side]
        self.dual_shift += other @ self._residual(side, 1, x) / (other @ x)
        target, dual = self._residual(side, 1, x), np.zeros_like(x)
        previous = np.inf
        for _ in range(_MOST_STEPS):
            residual = target + self._residual(side, 0, dual)
            change = self._correction(solver, vectors, side, residual)
            dual += change
            error, size = np.abs(change).max(), np.abs(dual).max()
            is_rounding = error <= _AGREEMENT * size or np.all(
                np.abs(residual) <= _TARGET * np.abs(self._high[1] + self.dual_shift) * x
            )
            if error <= _TARGET * size or (is_rounding and error > previous / 4):
                return self._settle(side, join(x, dual))
            previous = error
        raise np.linalg.LinAlgError("the dual part did not converge")

    def _settle(self, side: int, x: Array) -> Array:
        """Rebuilds small entries from their neighbours, until every Collatz ratio agrees."""
        diagonal = join(self._high[0] + self.shift, self._high[1] + self.dual_shift)
        moves = self._high[0] > 0
        for _ in range(_MOST_SWEEPS):
            swept: Any = np.divide(self._sides[side] @ x, diagonal, out=x.copy(), where=moves)
            old, new = split(x)[0], split(swept)[0]
            if np.all(np.abs(new - old) <= _RATIO_SPREAD * old + _NEGLIGIBLE):
                return x
            x = swept
        raise np.linalg.LinAlgError("the Collatz ratios do not agree")
