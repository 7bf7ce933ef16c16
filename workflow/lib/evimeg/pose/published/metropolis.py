"""Metropolis sampling over a box (Duque appendix A.1), and the volumes that it leaves."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from evimeg._base import Array

log = logging.getLogger(__name__)

ACCEPTANCE = 0.3
CONVERGED = 1.1  # split R-hat


@dataclass(frozen=True, eq=False)
class Chains:
    """`positions` (n_chains, n_steps, n_dimensions) and their `free_energy`."""

    positions: Array
    free_energy: Array

    @property
    def kept(self) -> Array:
        """The second half of each chain."""
        return self.positions[:, self.positions.shape[1] // 2 :]

    @property
    def posterior(self) -> Array:
        """All kept positions, (n, n_dimensions)."""
        return self.kept.reshape(-1, self.positions.shape[2])

    @property
    def r_hat(self) -> float:
        """Gelman and Rubin's ratio on split chains, at its worst; near 1 if they agree."""
        length = self.kept.shape[1] // 2
        halves = np.concatenate([self.kept[:, :length], self.kept[:, -length:]])
        within = np.maximum(halves.var(axis=1, ddof=1).mean(axis=0), 1e-30)
        between = halves.mean(axis=1).var(axis=0, ddof=1)
        return float(np.sqrt((length - 1) / length + between / within).max())


def metropolis(
    free_energy: Callable[[Array], float],
    half_widths: Array,
    rng: np.random.Generator,
    steps: int = 600,
    chains: int = 4,
    seeds: int = 1,
) -> Chains:
    """Each chain starts at the best of `seeds` draws from a flat prior within ± `half_widths`.

    The thesis gives no proposal width. It adapts during burn-in, towards 30% acceptance.
    """
    positions, values = np.empty((chains, steps, len(half_widths))), np.empty((chains, steps))
    for chain in range(chains):
        log.info("Metropolis chain %d of %d", chain + 1, chains)
        here, value = best_seed(free_energy, half_widths, seeds, rng)
        width = 0.1 * half_widths
        for step in range(steps):
            positions[chain, step], values[chain, step] = here, value
            there = here + width * rng.standard_normal(len(here))
            new = free_energy(there) if (np.abs(there) <= half_widths).all() else -np.inf
            if accepted := np.log(rng.random()) < new - value:
                here, value = there, new
            if step < steps // 2:
                width = width * np.exp(0.1 * (accepted - ACCEPTANCE))
    return Chains(positions, values)


def best_seed(
    free_energy: Callable[[Array], float], half_widths: Array, count: int, rng: np.random.Generator
) -> tuple[Array, float]:
    """The best of `count` uniform draws, and its free energy."""
    seeds = rng.uniform(-half_widths, half_widths, (count, len(half_widths)))
    values = [free_energy(seed) for seed in seeds]
    return seeds[np.argmax(values)], max(values)


def confidence_volume(cov: Array) -> float:
    """Of the 95% ellipsoid of a Gaussian in three dimensions."""
    return float(4 / 3 * np.pi * chdtri(3, 0.05) ** 1.5 * np.sqrt(max(np.linalg.det(cov), 0)))
