"""Run the localisation study for one subject and array."""

from typing import TYPE_CHECKING

from evimeg.anatomy import Anatomy
from evimeg.forward import ForwardSettings
from evimeg.inverse import InversionSettings
from evimeg.project import store
from evimeg.project.jobs import as_fields, logged
from evimeg.project.tables import write_table
from evimeg.studies.localisation import LocalisationStudy

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    params, names = snakemake.params, snakemake.wildcards
    study = LocalisationStudy(
        names.array, tuple(params.methods), seed=params.seed, **as_fields(params.study)
    )
    metrics = study.run(
        store.load(snakemake.input.anatomy, Anatomy),
        names.subject,
        ForwardSettings(**as_fields(params.forward)),
        InversionSettings(**as_fields(params.inversion)),
    )
    write_table(snakemake.output.metrics, metrics)
