"""MEG source imaging by model evidence.

A forward model, a prior and a noise model go in; an estimate and its evidence come out.
Everything is in SI units, and positions are in the subject's surface RAS frame unless stated.
"""

import gc
import sys

__version__ = "0.1.0"

# Collecting garbage is a fifth of a job's start-up, so it is rare until `project.jobs.logged`.
if hasattr(sys.modules["__main__"], "snakemake"):
    gc.set_threshold(100_000)
