"""Compute a recording's lead field: one, or one for each plausible pose."""

from typing import TYPE_CHECKING

import numpy as np

from evimeg.anatomy import Anatomy
from evimeg.forward import ForwardSettings, forward_model
from evimeg.pose.averaging import plausible_leadfields
from evimeg.pose.estimate import PoseEstimate
from evimeg.project import store
from evimeg.project.jobs import as_fields, logged
from evimeg.recordings import Recording
from evimeg.simulate import generator

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    anatomy, params = store.load(snakemake.input.anatomy, Anatomy), snakemake.params
    sensors = store.load(snakemake.input.recording, Recording).sensors
    settings = ForwardSettings(**as_fields(params.settings))
    model = forward_model(
        anatomy.head, anatomy.sources.positions, anatomy.sources.normals, settings
    )
    if snakemake.input.pose:
        pose, rng = (
            store.load(snakemake.input.pose[0], PoseEstimate),
            generator(params.seed, *snakemake.wildcards),
        )
        np.save(
            snakemake.output.leadfields,
            plausible_leadfields(model, sensors, pose, params.draws, rng),
        )
    else:
        np.save(snakemake.output.leadfields, model.leadfield(sensors)[None])
