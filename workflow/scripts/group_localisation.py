"""Summarise the localisation study over subjects."""

from typing import TYPE_CHECKING

from evimeg.metrics.localisation import summarise_localisation
from evimeg.project.jobs import logged
from evimeg.project.tables import stack_tables, write_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    write_table(snakemake.output.table, summarise_localisation(stack_tables(snakemake.input)))
