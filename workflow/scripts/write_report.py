"""Write the report."""

from pathlib import Path
from typing import TYPE_CHECKING

from evimeg.project.jobs import logged
from evimeg.project.report import write_report

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    write_report(
        Path(snakemake.output.page),
        map(Path, snakemake.input.shown),
        Path(snakemake.input.template),
        Path(snakemake.input.captions),
        snakemake.params.settings,
    )
