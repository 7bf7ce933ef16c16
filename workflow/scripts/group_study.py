"""Summarise a study with all subjects' repeats pooled."""

from importlib import import_module
from typing import TYPE_CHECKING

from evimeg.project.jobs import logged
from evimeg.project.tables import stack_tables, write_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    study = import_module(f"evimeg.studies.{snakemake.wildcards.study}")
    write_table(snakemake.output.table, study.summarise(stack_tables(snakemake.input)))
