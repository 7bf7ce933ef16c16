"""MEG source imaging by model evidence.

A forward model, a prior and a noise model go in; an estimate and its evidence come out.
Everything is in SI units, and positions are in the subject's surface RAS frame unless stated.
"""

__version__ = "0.1.0"
