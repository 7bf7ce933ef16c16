"""Source covariances, held as Γ = B Bᵀ so that no source-by-source matrix is formed."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import factorial
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dsyrk

from evimeg._base import Array
from evimeg.geometry import Mesh
from evimeg.geometry.geodesic import gaussian_patches
from evimeg.inverse.problem import InversionSettings

SPM_SMOOTHNESS = 0.6


class Prior(Protocol):
    """A source covariance Γ, up to its weight, as a lead field L sees it."""

    @property
    def sensor_cov(self) -> Array:
        """L Γ Lᵀ."""

    @property
    def cross_cov(self) -> Array:
        """Γ Lᵀ."""


@dataclass(frozen=True, eq=False)
class Independent:
    """Independent activity, with these `variances`, in patterns whose `fields` are (n, k).

    The `patterns` (k, n_sources) are by default the single sources.
    """

    fields: Array
    variances: Array
    patterns: sparse.csr_array | None = None

    @cached_property
    def sensor_cov(self) -> Array:
        """L Γ Lᵀ."""
        cov, amplitudes = np.zeros((len(self.fields),) * 2, order="F"), np.sqrt(self.variances)
        width = max(256, 2**15 // len(self.fields))  # blocks that stay in the cache
        for first in range(0, len(amplitudes), width):
            scaled = self.fields[:, first : first + width] * amplitudes[first : first + width]
            cov = dsyrk(1.0, scaled.T, 1.0, cov, trans=True, overwrite_c=True)
        return cov + np.triu(cov, 1).T

    @property
    def cross_cov(self) -> Array:
        """Γ Lᵀ."""
        weighted = (self.fields * self.variances).T
        return weighted if self.patterns is None else self.patterns.T @ weighted


@dataclass(frozen=True, eq=False)
class Correlated:
    """Any source covariance, given by its product `cross_cov` with the lead field."""

    leadfield: Array
    cross_cov: Array

    @cached_property
    def sensor_cov(self) -> Array:
        """L Γ Lᵀ."""
        cov = self.leadfield @ self.cross_cov
        return (cov + cov.T) / 2


@lru_cache(maxsize=4)
def smoother(mesh: Mesh, settings: InversionSettings) -> sparse.csr_array:
    """A row per source: the patch around it."""
    if not settings.spm:
        return gaussian_patches(mesh, settings.patch_fwhm_mm / 1000)
    step, power = -SPM_SMOOTHNESS / 2 * mesh.laplacian, sparse.eye_array(len(mesh), format="csr")
    half = power
    for order in range(1, 8):
        power = power @ step
        half = half + power / factorial(order)
    half = half * (half > np.exp(-8))
    return half @ half
