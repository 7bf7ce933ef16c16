"""How near an estimate is to the truth."""

from evimeg.metrics.localisation import course_correlation, localisation_error, spatial_dispersion
from evimeg.metrics.summary import medians

__all__ = ["course_correlation", "localisation_error", "medians", "spatial_dispersion"]
