"""Evidence on a grid of positions, and its family-level posteriors (Martínez-Vargas 2.4)."""

import logging
from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np
from scipy.special import logsumexp

from evimeg._base import Array

log = logging.getLogger(__name__)


def scan(free_energy: Callable[[Array], float], offsets: Array) -> Array:
    """The free energy at every combination of `offsets` in x, y and z, (n, n, n)."""
    values = np.empty((len(offsets),) * 3)
    for index in np.ndindex(values.shape):
        if not any(index[1:]):
            log.info("Grid plane %d of %d", index[0] + 1, len(offsets))
        values[index] = free_energy(offsets[list(index)])
    return values


def walk(free_energy: Callable[[Array], float], offsets: Array, stride: int = 0) -> Array:
    """`scan` on a budget: climb an axis at a time. Unvisited points get -inf.

    It starts in the middle or, with a `stride`, at the best point of a grid that much coarser.
    """
    values = np.full((len(offsets),) * 3, -np.inf)
    starts = range(0, len(offsets), stride) if stride else [len(offsets) // 2]

    @cache
    def at(index: tuple[int, ...]) -> float:
        values[index] = free_energy(offsets[list(index)])
        return values[index]

    here = max(product(starts, repeat=3), key=at)
    while True:
        steps = np.vstack([np.zeros(3, int), np.eye(3, dtype=int), -np.eye(3, dtype=int)])
        best = max(map(tuple, np.clip(here + steps, 0, len(offsets) - 1).tolist()), key=at)
        if best == here:
            return values
        here = best


def family_posterior(values: Array, axes: tuple[int, ...]) -> Array:
    """The log posterior of the coordinates `axes` under a flat prior, the others summed out."""
    others = tuple(axis for axis in range(values.ndim) if axis not in axes)
    return logsumexp(values, axis=others) - logsumexp(values)


def credible_set(log_posterior: Array, level: float = 0.95) -> Array:
    """A mask of the fewest cells that hold `level` of the probability."""
    order = np.argsort(-log_posterior, axis=None)
    held = np.cumsum(np.exp(log_posterior.ravel()[order]))
    mask = np.zeros(log_posterior.size, bool)
    mask[order[: np.searchsorted(held, level) + 1]] = True
    return mask.reshape(log_posterior.shape)
