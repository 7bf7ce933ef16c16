"""Stack the methods' peaks."""

from snakemake.iocontainers import snakemake

from evimeg.project.jobs import logged
from evimeg.project.tables import stack_tables, write_table

with logged(snakemake.log[0]):
    write_table(snakemake.output.table, stack_tables(snakemake.input.peaks))
