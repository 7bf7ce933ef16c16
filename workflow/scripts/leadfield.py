"""Compute a recording's lead field."""

from typing import TYPE_CHECKING

import numpy as np

from evimeg.anatomy import Anatomy
from evimeg.forward import ForwardSettings, forward_model
from evimeg.project import store
from evimeg.project.jobs import as_fields, logged
from evimeg.recordings import Recording

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    anatomy = store.load(snakemake.input.anatomy, Anatomy)
    sensors = store.load(snakemake.input.recording, Recording).sensors
    settings = ForwardSettings(**as_fields(snakemake.params.settings))
    model = forward_model(
        anatomy.head, anatomy.sources.positions, anatomy.sources.normals, settings
    )
    np.save(snakemake.output.leadfield, model.leadfield(sensors))
