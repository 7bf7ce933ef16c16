"""Draw one method's source map."""

from typing import TYPE_CHECKING

import numpy as np

from evimeg.anatomy import Anatomy
from evimeg.plots.sources import SourceMap, plot_cortex, plot_glass_brain
from evimeg.plots.style import save
from evimeg.project import store
from evimeg.project.jobs import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    anatomy, rms = store.load(snakemake.input.anatomy, Anatomy), np.load(snakemake.input.rms)
    scale, unit = (1e9, "nA m") if rms["unit"] == "A m" else (1, rms["unit"])
    title = "{subject}, {recording}: {method}".format(**snakemake.wildcards)
    source_map = SourceMap(
        anatomy.sources, scale * rms["values"], f"RMS in the window ({unit})", title
    )
    save(plot_cortex(source_map, anatomy.head_to_mri), snakemake.output.cortex)
    save(plot_glass_brain(source_map), snakemake.output.glass)
