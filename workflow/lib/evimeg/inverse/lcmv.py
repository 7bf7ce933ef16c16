"""The linearly constrained minimum variance beamformer (Van Veen et al. 1997)."""

import numpy as np
from scipy.linalg import solve

from evimeg.inverse.problem import Estimate, InversionSettings, Problem


def lcmv(problem: Problem, settings: InversionSettings) -> Estimate:
    """Filters scaled to pass unit noise: the output's square is the neural activity index."""
    cov = problem.data_cov
    loaded = cov + settings.loading * np.trace(cov) / len(cov) * np.eye(len(cov))
    filters = solve(loaded, problem.leadfield, assume_a="pos")
    noise = np.sqrt(np.sum(filters * (problem.noise_cov @ filters), axis=0))
    return Estimate((filters / np.where(noise > 0, noise, 1)).T, None, unit="noise SD")
