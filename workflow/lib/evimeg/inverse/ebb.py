"""The empirical Bayesian beamformer (Belardinelli et al. 2012)."""

import numpy as np
from scipy import sparse

from evimeg._base import Array, compiled
from evimeg.inverse.bayes import posterior
from evimeg.inverse.priors import Independent, smoother
from evimeg.inverse.problem import Estimate, InversionSettings, Problem

_STRIP = 32  # channels at a time


def ebb_prior(problem: Problem, settings: InversionSettings) -> Independent:
    """A source's variance is lᵀl / lᵀS⁻¹l, with l its patch's field and S the data's covariance.

    A singular S is taken in the limit of a vanishing ridge, which no unit can affect.
    """
    directions, amplitudes, _ = np.linalg.svd(problem.samples.root, full_matrices=False)
    seen = amplitudes > 1e-7 * amplitudes[0]
    singular = seen.sum() < len(directions)
    probes = directions[:, seen] if singular else directions / amplitudes
    lengths, form = _patch_forms(smoother(problem.mesh, settings), problem.leadfield, probes)
    if singular:
        form = np.maximum(lengths - form, 1e-14 * lengths)
    variances = lengths / np.where(form > 0, form, np.inf)
    return Independent(problem.leadfield, variances / variances.max())


def ebb(problem: Problem, settings: InversionSettings) -> Estimate:
    """The posterior mean under `ebb_prior`."""
    return posterior(problem, [ebb_prior(problem, settings)], settings)


def _patch_forms(patches: sparse.csr_array, leadfield: Array, probes: Array) -> tuple[Array, Array]:
    """|l|² and |probesᵀl|² for each patch's field l, without ever holding all the fields."""
    lengths, probed = np.zeros(patches.shape[0]), np.zeros((patches.shape[0], probes.shape[1]))
    for first in range(0, len(leadfield), _STRIP):
        rows = slice(first, first + _STRIP)
        strip = _smooth(patches.indptr, patches.indices, patches.data, leadfield[rows], lengths)
        probed += strip @ probes[rows]
    return lengths, np.einsum("ij,ij->i", probed, probed)


@compiled
def _smooth(starts: Array, members: Array, weights: Array, rows: Array, lengths: Array) -> Array:
    """The patches' fields (n_patches, n_rows), whose squares are also added to `lengths`."""
    padded = np.zeros((rows.shape[1], -(-len(rows) // 16) * 16))  # whole vector registers
    for source in range(len(padded)):
        for k in range(len(rows)):
            padded[source, k] = rows[k, source]
    fields = np.zeros((len(lengths), padded.shape[1]))
    for patch in range(len(lengths)):
        field, square = fields[patch], 0.0
        for i in range(np.uint64(starts[patch]), np.uint64(starts[patch + 1])):
            weight, member = weights[i], padded[np.uint64(members[i])]
            for k in range(len(field)):
                field[k] += weight * member[k]
        for k in range(len(field)):
            square += field[k] ** 2
        lengths[patch] += square
    return fields[:, : len(rows)]
