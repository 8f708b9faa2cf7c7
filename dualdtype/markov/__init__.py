"""Markov chains whose every quantity carries its derivative.

Each function takes ``stochastic="rows"`` (entry i, j is the probability of going from i to j)
or ``"columns"``. Matrices that it returns have the same orientation as its input.
"""

from ._absorption import absorption, committor
from ._evolve import evolve
from ._fitting import estimate, normalize
from ._pagerank import pagerank
from ._passage import kemeny, mean_first_passage
from ._perturbation import group_inverse, perturbation_bound, stationary_sensitivity
from ._stationary import stationary

__all__ = [
    "absorption",
    "committor",
    "estimate",
    "evolve",
    "group_inverse",
    "kemeny",
    "mean_first_passage",
    "normalize",
    "pagerank",
    "perturbation_bound",
    "stationary",
    "stationary_sensitivity",
]
