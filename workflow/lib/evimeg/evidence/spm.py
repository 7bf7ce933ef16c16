"""ReML as SPM iterates it, for comparison with SPM and with papers that used it.

It maximises the same objective as `reml`, but stops early and discards a component for good once
its weight falls to the prior mean, so its free energy can be lower by tens of nats.
"""

from collections.abc import Sequence

import numpy as np

from evimeg._base import Array
from evimeg.evidence.reml import Fit, Hyperprior, inverse_and_logdet
from evimeg.evidence.samples import Samples

MOST_STEPS = 32
TOLERANCE = 0.01


def spm_reml(
    samples: Samples,
    components: Sequence[Array],
    hyperprior: Hyperprior = Hyperprior(),  # noqa: B008  (frozen)
    fixed: Array | None = None,
) -> Fit:
    """As `reml`. The weights are one step ahead of the covariance and the free energy."""
    n, m, power, count = len(samples.root), len(components), samples.power, samples.count
    sizes = np.array([np.trace(component) / n for component in components])
    scaled, target = np.array(components) / sizes[:, None, None], samples.cov / power
    floor = np.zeros((n, n)) if fixed is None else fixed / power
    mean, variance = hyperprior.mean, hyperprior.variance

    logs, active = np.zeros(m), np.ones(m, bool)
    precision, boldness, previous_gain = np.zeros((m, m)), 4.0, np.inf
    for _ in range(MOST_STEPS):
        scored, weights, block = logs.copy(), np.exp(logs), np.ix_(active, active)
        cov = floor + np.tensordot(weights[active], scaled[active], 1)
        ridge = max(n * np.spacing(np.abs(cov).sum(axis=1).max()), np.exp(-32))
        inverse, chosen = inverse_and_logdet(cov + ridge * np.eye(n))[0], scaled[active]
        shares = (chosen.reshape(-1, n) @ inverse).reshape(-1, n, n)
        flat, turned = shares.reshape(-1, n * n), shares.transpose(0, 2, 1).reshape(-1, n * n)
        gradient = count / 2 * (flat @ (inverse @ target - np.eye(n)).ravel())
        gradient = weights[active] * gradient - (logs[active] - mean) / variance
        precision[block] = count / 2 * (flat @ turned.T)
        precision = precision * np.outer(weights, weights) + np.eye(m) / variance

        curvatures, axes = np.linalg.eigh(precision[block])
        duration = np.exp(boldness - np.log(curvatures).mean())
        step = axes @ (gradient @ axes * -np.expm1(-duration * curvatures) / curvatures)
        logs[active] += step
        gain = gradient @ step
        boldness += -1 if gain > previous_gain else 1 / 8
        previous_gain = gain
        active &= logs > mean
        if gain < TOLERANCE or not active.any():
            break

    misfit = np.sum(inverse * target) + np.linalg.slogdet(cov)[1] + n * np.log(2 * np.pi * power)
    complexity = (
        np.sum((scored - mean) ** 2) / variance + np.linalg.slogdet(variance * precision)[1]
    )
    free_energy = -(count * misfit + complexity) / 2
    return Fit(power * np.exp(logs) / sizes, power * cov, precision, float(free_energy))
