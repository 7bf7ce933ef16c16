"""The empirical Bayesian beamformer (Belardinelli et al. 2012)."""

import numpy as np

from evimeg.inverse.bayes import posterior
from evimeg.inverse.priors import Independent, smoother
from evimeg.inverse.problem import Estimate, InversionSettings, Problem


def ebb_prior(problem: Problem, settings: InversionSettings) -> Independent:
    """A source's variance is lᵀl / lᵀS⁻¹l, with l its patch's field and S the data's covariance.

    A singular S is taken in the limit of a vanishing ridge, which no unit can affect.
    """
    fields = smoother(problem.mesh, settings) @ problem.leadfield.T
    directions, amplitudes, _ = np.linalg.svd(problem.samples.root, full_matrices=False)
    ridge = len(directions) * np.finfo(float).eps * amplitudes[0] ** 2
    seen = (fields @ directions) ** 2
    lengths = np.einsum("ij,ij->i", fields, fields)
    form = seen @ (1 / (amplitudes**2 + ridge))
    if len(amplitudes) < len(directions):
        form += np.maximum(lengths - seen.sum(axis=1), 0) / ridge
    variances = lengths / np.where(form > 0, form, np.inf)
    return Independent(problem.leadfield, variances / variances.max())


def ebb(problem: Problem, settings: InversionSettings) -> Estimate:
    """The posterior mean under `ebb_prior`."""
    return posterior(problem, [ebb_prior(problem, settings)], settings)
