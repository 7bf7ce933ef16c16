"""Invert a recording by one method."""

from typing import TYPE_CHECKING

import numpy as np

from evimeg.anatomy import Anatomy
from evimeg.anatomy.export import to_source_estimate
from evimeg.errors import concerning
from evimeg.inverse import InversionSettings, invert, make_problem
from evimeg.inverse.activity import Activity
from evimeg.project import store
from evimeg.project.jobs import as_fields, logged
from evimeg.project.tables import write_table
from evimeg.recordings import Recording
from evimeg.studies.localize import peak_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    names = snakemake.wildcards
    sources = store.load(snakemake.input.anatomy, Anatomy).sources
    recording = store.load(snakemake.input.recording, Recording)
    settings = InversionSettings(**as_fields(snakemake.params.settings))
    with concerning(f"recording {names.recording} of subject {names.subject}"):
        problem = make_problem(
            recording, np.load(snakemake.input.leadfield), sources.mesh, settings
        )
        estimate = invert(names.method, problem, settings)

    activity = Activity(estimate, problem.signals, recording.times[recording.in_window])
    stem = snakemake.output.left.removesuffix("-lh.stc")
    to_source_estimate(sources, *activity.frames()).save(stem, overwrite=True, verbose="error")
    write_table(snakemake.output.peak, peak_table(names.method, activity, sources))
    np.savez(snakemake.output.rms, values=activity.rms(), unit=estimate.unit)
