"""From source priors to their evidence and the posterior mean."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.linalg import solve

from evimeg._base import Array
from evimeg.evidence import Fit, reml
from evimeg.evidence.spm import spm_reml
from evimeg.inverse.priors import Prior
from evimeg.inverse.problem import Estimate, InversionSettings, Problem

SPM_NOISE_FLOOR = np.exp(-5)  # of the data's power


def evidence(problem: Problem, priors: Sequence[Prior]) -> Fit:
    """Weigh the noise components and then the priors; the fit's weights are in that order."""
    return reml(problem.samples, [*problem.noise, *(prior.sensor_cov for prior in priors)])


def posterior(problem: Problem, priors: Sequence[Prior], settings: InversionSettings) -> Estimate:
    """The posterior mean under the best mixture of `priors` and noise."""
    if settings.spm:
        white = np.eye(len(problem.leadfield))
        floor = SPM_NOISE_FLOOR * problem.samples.power * white
        covs = [prior.sensor_cov for prior in priors]
        weights = spm_reml(problem.samples, [white, *covs], fixed=floor).weights[1:]
        return spm_second_stage(problem, _cross_cov(priors, weights))
    fit = evidence(problem, priors)
    return _estimate(_cross_cov(priors, fit.weights[len(problem.noise) :]), fit)


def spm_second_stage(problem: Problem, cross_cov: Array) -> Estimate:
    """SPM reports a second fit, of white noise and the whole source covariance as one term."""
    floor = SPM_NOISE_FLOOR * problem.samples.power * np.eye(len(problem.leadfield))
    fit = spm_reml(problem.samples, [floor, problem.leadfield @ cross_cov], fixed=floor)
    return _estimate(fit.weights[1] * cross_cov, fit)


def _cross_cov(priors: Sequence[Prior], weights: Array) -> Array:
    return reduce(np.add, (w * prior.cross_cov for w, prior in zip(weights, priors, strict=True)))


def _estimate(cross_cov: Array, fit: Fit) -> Estimate:
    return Estimate(cross_cov @ solve(fit.cov, np.eye(len(fit.cov))), fit.free_energy)
