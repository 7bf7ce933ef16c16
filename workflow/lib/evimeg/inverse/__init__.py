"""Source estimates. Every method takes a `Problem` and gives an `Estimate`."""

from evimeg.inverse.problem import Estimate, InversionSettings, Problem, make_problem
from evimeg.inverse.registry import METHODS, invert

__all__ = ["METHODS", "Estimate", "InversionSettings", "Problem", "invert", "make_problem"]
