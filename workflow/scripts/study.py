"""Run one part of a simulated study."""

from importlib import import_module
from typing import TYPE_CHECKING

from evimeg.anatomy import Anatomy
from evimeg.forward import ForwardSettings
from evimeg.project import store
from evimeg.project.jobs import as_fields, logged
from evimeg.project.tables import write_table
from evimeg.studies.study import Subject

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    params, names = snakemake.params, snakemake.wildcards
    anatomy, forward = (
        store.load(snakemake.input.anatomy, Anatomy),
        ForwardSettings(**as_fields(params.forward)),
    )
    study = import_module(f"evimeg.studies.{params.study}")
    tables = study.run(
        Subject(names.subject, anatomy, forward, params.seed),
        names.part,
        **as_fields(params.settings),
    )
    for name, path in snakemake.output.items():
        write_table(path, tables[name])
