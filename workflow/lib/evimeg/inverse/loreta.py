"""LORETA (Pascual-Marqui et al. 1994): the smoothest currents that explain the data."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from evimeg.geometry import Mesh
from evimeg.geometry.factorised import Factorised
from evimeg.inverse.bayes import posterior
from evimeg.inverse.minimum_norm import minimum_norm_prior
from evimeg.inverse.priors import Correlated, smoother
from evimeg.inverse.problem import Estimate, InversionSettings, Problem

RANGE = 0.005  # metres over which the prior's correlation falls


def loreta(problem: Problem, settings: InversionSettings) -> Estimate:
    """The prior is the inverse of the squared mesh Laplacian. SPM's is identity plus smoother."""
    leadfield = problem.leadfield
    if settings.spm:
        smooth = Correlated(
            leadfield, smoother(problem.mesh, settings.patch_settings) @ leadfield.T
        )
        return posterior(problem, [minimum_norm_prior(problem), smooth], settings)
    laplacian = _factorised_laplacian(problem.mesh)
    cross_cov = laplacian.solve(laplacian.solve(leadfield.T))
    return posterior(problem, [Correlated(leadfield, cross_cov)], settings)


@lru_cache(maxsize=2)
def _factorised_laplacian(mesh: Mesh) -> Factorised:
    """A closed mesh's Laplacian is singular; a shift of 1 / RANGE² makes it invertible.

    On a regular triangular mesh with edges h, the graph Laplacian is 3 h² / 2 times -∇².
    """
    shift = 1.5 * np.mean(mesh.edge_lengths.data**2) / RANGE**2
    return Factorised(mesh.laplacian + shift * sparse.eye_array(len(mesh)))
