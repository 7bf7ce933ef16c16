"""Simulated sources and what the sensors record of them."""

from evimeg.simulate.evoked import band_limited_noise, patch_fields, simulate_evoked
from evimeg.simulate.seeds import generator

__all__ = ["band_limited_noise", "generator", "patch_fields", "simulate_evoked"]
