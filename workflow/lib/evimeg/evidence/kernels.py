"""Kernel estimates that stand in for the sample covariance (Duque 2019, chapter 4).

A Gaussian kernel between two channels' time courses needs only their distance, which the sample
covariance holds. A kernel matrix has a unit diagonal, so it is scaled to the covariance's trace.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from evimeg._base import Array
from evimeg.errors import InputError, suggestion
from evimeg.evidence.reml import inverse_and_logdet

RIDGE = 1e-6  # of the mean variance, so that a singular covariance still has a divergence


def squared_distances(cov: Array) -> Array:
    """The mean squared difference between each pair of channels."""
    return np.maximum(np.diag(cov)[:, None] + np.diag(cov) - 2 * cov, 0)


def median_bandwidth(squared: Array) -> float:
    """The median distance between two channels."""
    return float(np.median(np.sqrt(squared[np.triu_indices(len(squared), 1)])))


def information_bandwidth(squared: Array) -> float:
    """The bandwidth at which the channels' information potentials vary most.

    After Álvarez-Meza et al. (2014), as Duque uses it.
    """

    def sameness(log_width: float) -> float:
        return -float(np.exp(-squared / np.exp(2 * log_width)).mean(axis=1).var())

    grid = np.log(median_bandwidth(squared) * np.geomspace(0.1, 10, 21))
    best = int(np.clip(np.argmin([sameness(point) for point in grid]), 1, len(grid) - 2))
    return float(np.exp(minimize_scalar(sameness, bounds=grid[[best - 1, best + 1]]).x))


def mixture_weights(kernels: Array, cov: Array) -> Array:
    """The weights, summing to one, that minimise KL(N(0, Σ w K) ‖ N(0, cov)): a convex problem."""
    n, m, flat = len(cov), len(kernels), kernels.reshape(len(kernels), -1)
    ridge = RIDGE * np.eye(n)
    costs = flat @ inverse_and_logdet(cov / np.mean(np.diag(cov)) + ridge)[0].ravel()

    def divergence(weights: Array) -> tuple[float, Array]:
        inverse, logdet = inverse_and_logdet((weights @ flat).reshape(n, n) + ridge)
        scale = costs.min() + n
        return (costs @ weights - logdet) / scale, (costs - flat @ inverse.ravel()) / scale

    whole = {"type": "eq", "fun": lambda weights: weights.sum() - 1, "jac": np.ones_like}
    options = {"jac": True, "method": "SLSQP", "bounds": [(0, 1)] * m, "tol": 1e-10}
    return minimize(divergence, np.full(m, 1 / m), constraints=whole, **options).x.clip(0)


def kernel_mixture(cov: Array, count: int = 30, span: tuple[float, float] = (0.1, 10)) -> Array:
    """`count` kernels whose bandwidths cover `span` times the median distance, weighted by KL."""
    squared = squared_distances(cov)
    widths = median_bandwidth(squared) * np.linspace(*span, count)
    kernels = np.exp(-squared / widths[:, None, None] ** 2)
    return np.mean(np.diag(cov)) * np.tensordot(mixture_weights(kernels, cov), kernels, 1)


def _single(bandwidth: Callable[[Array], float]) -> Callable[[Array], Array]:
    def estimate(cov: Array) -> Array:
        squared = squared_distances(cov)
        return np.mean(np.diag(cov)) * np.exp(-squared / bandwidth(squared) ** 2)

    return estimate


ESTIMATORS: dict[str, Callable[[Array], Array]] = {
    "sample": lambda cov: cov,
    "median_kernel": _single(median_bandwidth),
    "information_kernel": _single(information_bandwidth),
    "kernel_mixture": kernel_mixture,
}


def estimate_covariance(name: str, cov: Array, variances: Array | None = None) -> Array:
    """One of `ESTIMATORS`, from the sample covariance of the channels.

    Channels of different units are compared after division by the roots of `variances`.
    """
    if name not in ESTIMATORS:
        raise InputError(f"There is no estimator '{name}'. {suggestion(name, ESTIMATORS)}")
    scales = 1.0 if variances is None else np.sqrt(np.outer(variances, variances))
    return cov if name == "sample" else scales * ESTIMATORS[name](cov / scales)
