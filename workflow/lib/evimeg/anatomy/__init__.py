"""A subject's cortex, source space and head surfaces."""

from evimeg.anatomy.build import read_anatomy
from evimeg.anatomy.cortex import Cortex
from evimeg.anatomy.head import Head
from evimeg.anatomy.subject import Anatomy

__all__ = ["Anatomy", "Cortex", "Head", "read_anatomy"]
