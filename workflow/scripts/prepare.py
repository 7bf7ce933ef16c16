"""Prepare one row of the recording sheet."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from evimeg.anatomy import Anatomy
from evimeg.project import store
from evimeg.project.jobs import as_fields, logged
from evimeg.project.tables import write_table
from evimeg.recordings import RecordingFiles, Selection, load_recording
from evimeg.studies.localize import recording_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with logged(snakemake.log[0]):
    row = as_fields(snakemake.params.settings) | snakemake.params.row
    files = RecordingFiles(
        **{f.name: Path(row[f.name]) for f in fields(RecordingFiles) if f.name in row}
    )
    selection = Selection(**{f.name: row[f.name] for f in fields(Selection) if f.name in row})
    recording = load_recording(files, selection, store.load(snakemake.input.anatomy, Anatomy).head)
    store.save(snakemake.output.recording, recording)
    write_table(snakemake.output.table, recording_table(recording, selection.condition))
