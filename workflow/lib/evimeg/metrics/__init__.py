"""How near an estimate is to the truth."""

from evimeg.metrics.localisation import course_correlation, localisation_error, spatial_dispersion
from evimeg.metrics.summary import summarise

__all__ = ["course_correlation", "localisation_error", "spatial_dispersion", "summarise"]
