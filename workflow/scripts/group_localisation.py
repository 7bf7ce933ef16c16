"""Summarise the localisation study over subjects."""

from snakemake.iocontainers import snakemake

from evimeg.metrics.localisation import summarise_localisation
from evimeg.project.jobs import logged
from evimeg.project.tables import stack_tables, write_table

with logged(snakemake.log[0]):
    write_table(snakemake.output.table, summarise_localisation(stack_tables(snakemake.input)))
