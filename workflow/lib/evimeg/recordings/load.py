"""From the files of one row of the recording sheet to a `Recording`."""

from dataclasses import dataclass, replace
from pathlib import Path

from evimeg.anatomy import Head
from evimeg.errors import InputError, concerning, reading
from evimeg.recordings.channels import check_finite
from evimeg.recordings.files import open_file, read_trans
from evimeg.recordings.measurement import Measurement, Moments, measure
from evimeg.recordings.noise import noise_moments
from evimeg.recordings.placement import check_placement
from evimeg.recordings.prepare import prepare
from evimeg.recordings.recording import Recording, Selection


@dataclass(frozen=True)
class RecordingFiles:
    """A recording, its head-to-MRI transform and its optional inputs.

    `covariance` takes the place of the data's own.
    """

    file: Path
    trans: Path
    noise: Path | None = None
    empty_room: Path | None = None
    covariance: Path | None = None


def load_recording(
    files: RecordingFiles, selection: Selection, head: Head, rough: bool = False
) -> Recording:
    """Read and prepare a recording, and check that its sensors fit `head`.

    A `rough` pose, from which a search will start, may have sensors inside the head.
    """
    head_to_mri, opened = read_trans(files.trans), open_file(files.file)
    if files.covariance and isinstance(opened, list) and not selection.condition:
        opened = opened[:1]  # only the sensors matter
    with reading(files.file, "a recording"), concerning(files.file):
        measurement = measure(opened, selection)
    if files.covariance:
        given, own = _read_noise(files.covariance, measurement), measurement.whole
        bads, projectors = [*own.bads, *given.bads], [*own.projectors, *given.projectors]
        whole = Moments(own.names, given.of(own.names), given.n_samples, bads, projectors)
        measurement = replace(measurement, whole=whole, baseline=None)
    noise, empty_room = (
        _read_noise(path, measurement) if path else None for path in (files.noise, files.empty_room)
    )
    with concerning(files.file):
        recording = prepare(measurement, head_to_mri, selection, noise, empty_room)
    with concerning(files.file, files.trans):
        check_placement(recording.sensors, head, rough)
    return recording


def _read_noise(path: Path, measurement: Measurement) -> Moments:
    opened = open_file(path)
    with reading(path, "a noise recording"), concerning(path):
        moments = noise_moments(opened, measurement.info)
        bads = {*moments.bads, *measurement.info["bads"]}
        shared = [n for n in measurement.whole.names if n in moments.names and n not in bads]
        if not shared:
            raise InputError(
                "it has no channel in common with the recording. "
                "Give one from the same system, with the same channel names."
            )
        check_finite(moments, shared)
    return moments
