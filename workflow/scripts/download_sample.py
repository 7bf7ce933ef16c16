"""Copy files from MNE's sample data set."""

import shutil

import mne
from snakemake.iocontainers import snakemake

from evimeg.project.jobs import logged

with logged(snakemake.log[0]):
    root = mne.datasets.sample.data_path(update_path=False)
    for name, target in zip(snakemake.params.names, snakemake.output, strict=True):
        shutil.copyfile(root / name, target)
