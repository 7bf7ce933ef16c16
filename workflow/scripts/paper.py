"""Make some of a publication's figures and tables."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

from evimeg.anatomy import Anatomy
from evimeg.connectome import Connectome, Tracts
from evimeg.papers import making
from evimeg.papers.catalogue import Item
from evimeg.plots.style import save
from evimeg.project import store
from evimeg.project.jobs import logged
from evimeg.project.tables import stack_tables, write_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

KINDS = {"anatomy": Anatomy, "connectome": Connectome, "tracts": Tracts}

with logged(snakemake.log[0]):
    params, output = snakemake.params, snakemake.output
    material: dict[str, dict[str, Any]] = defaultdict(dict)
    for key, paths in snakemake.input.items():
        need, name = key.split("__")
        material[need][name] = (
            store.load(paths[0], KINDS[need]) if need in KINDS else stack_tables(paths)
        )
    for fields, path in zip(params.made, output.made, strict=True):
        item = Item(**fields)
        given = {name: value for need in item.needs for name, value in material[need].items()}
        if item.is_table:
            write_table(path, making.table(item, given))
        else:
            save(making.figure(item, given, params.cite, snakemake.wildcards.subject), path)
    for path in output.listing:
        write_table(path, making.index(Item(**fields) for fields in params.listed))
