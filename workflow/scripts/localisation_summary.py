"""Gather and draw one subject's localisation study."""

from typing import TYPE_CHECKING

from evimeg.metrics.localisation import summarise_localisation
from evimeg.plots.studies import plot_localisation
from evimeg.plots.style import save
from evimeg.project.jobs import logged
from evimeg.project.tables import stack_tables, write_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    metrics = stack_tables(snakemake.input)
    summary = summarise_localisation(metrics)
    write_table(snakemake.output.metrics, metrics)
    write_table(snakemake.output.summary, summary)
    title = (
        f"{snakemake.wildcards.subject}: {metrics['repeat'].nunique()} simulated patches per array"
    )
    save(plot_localisation(summary, "error_mm", title), snakemake.output.error)
    save(plot_localisation(summary, "dispersion_mm", title), snakemake.output.dispersion)
