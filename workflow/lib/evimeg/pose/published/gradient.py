"""Ascent by finite differences (Duque algorithm 1)."""

from collections.abc import Callable

import numpy as np

from evimeg._base import Array

DIFFERENCE = 0.001
RATE = 0.3e-6  # the thesis's 0.3, in m² per nat
LONGEST_STEP = 0.004
TOLERANCE = 5e-5


def gradient_ascent(
    free_energy: Callable[[Array], float], start: Array, half_widths: Array, most_steps: int = 60
) -> Array:
    """The path (n_steps + 1, n_dimensions) from `start`, within ± `half_widths`.

    A fixed rate diverges on steep evidence, so each coordinate's step has a limit, which halves
    whenever that coordinate turns back.
    """
    path, step = [start], np.zeros(len(start))
    limits = np.full(len(start), LONGEST_STEP)
    for _ in range(most_steps):
        here = path[-1]
        behind = [free_energy(here - DIFFERENCE * axis) for axis in np.eye(len(here))]
        slope = (free_energy(here) - np.array(behind)) / DIFFERENCE
        limits = np.where(
            slope * step < 0, np.abs(step) / 2, np.minimum(1.2 * limits, LONGEST_STEP)
        )
        step = np.clip(RATE * slope, -limits, limits)
        path.append(np.clip(here + step, -half_widths, half_widths))
        if np.linalg.norm(path[-1] - here) < TOLERANCE:
            break
    return np.array(path)
