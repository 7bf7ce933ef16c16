"""Read a subject's anatomy."""

from typing import TYPE_CHECKING

from evimeg.anatomy import read_anatomy
from evimeg.anatomy.export import to_source_spaces
from evimeg.project import store
from evimeg.project.jobs import logged

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    anatomy = read_anatomy(snakemake.params.source, snakemake.params.sources)
    store.save(snakemake.output.anatomy, anatomy)
    spaces = to_source_spaces(anatomy, snakemake.wildcards.subject)
    spaces.save(snakemake.output.source_spaces, verbose="error")
