"""Covariance components, their weights and the evidence for them."""

from evimeg.evidence.reml import Fit, Hyperprior, reml
from evimeg.evidence.samples import Samples

__all__ = ["Fit", "Hyperprior", "Samples", "reml"]
