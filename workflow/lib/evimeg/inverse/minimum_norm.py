"""Minimum norm (Hämäläinen and Ilmoniemi 1994), regularised by the evidence."""

import numpy as np

from evimeg.inverse.bayes import posterior
from evimeg.inverse.priors import Independent
from evimeg.inverse.problem import Estimate, InversionSettings, Problem


def minimum_norm_prior(problem: Problem) -> Independent:
    """Every source is independent and equally likely."""
    return Independent(problem.leadfield, np.ones(problem.leadfield.shape[1]))


def minimum_norm(problem: Problem, settings: InversionSettings) -> Estimate:
    """SPM's IID. There is no depth weighting."""
    return posterior(problem, [minimum_norm_prior(problem)], settings)
