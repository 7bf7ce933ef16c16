"""A recording that is ready for inversion, and the choices that lead to one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from evimeg._base import Array
from evimeg.geometry import Transform
from evimeg.recordings.quality import Quality
from evimeg.recordings.sensors import Sensors


@dataclass(frozen=True)
class Run:
    """A file, its table of `sensors` if it has one, and its `name` among a recording's runs."""

    file: Path
    sensors: Path | None = None
    name: str = ""


@dataclass(frozen=True)
class RecordingFiles:
    """A recording, its head-to-MRI transform and its optional inputs.

    HCP's files need no `trans`, and sensors with positions in the scanner frame take the
    anatomy's `scanner_to_mri`. `covariance` takes the place of the data's own. If there are
    `runs`, `file` and `sensors` are the first one's.
    """

    file: Path
    trans: Path | Transform | None = None
    noise: Path | None = None
    empty_room: Path | None = None
    covariance: Path | None = None
    sensors: Path | None = None
    runs: tuple[Run, ...] = ()

    @property
    def all_runs(self) -> tuple[Run, ...]:
        """The runs, or the file as the only one."""
        return self.runs or (Run(self.file, self.sensors),)


@dataclass(frozen=True)
class Selection:
    """Which part of a file to analyse.

    Attributes
    ----------
    condition
        An evoked response's comment, an event's name, a trigger code or a trigger channel.
    tmin, tmax
        The window in seconds; by default from the stimulus to the end.
    channels
        Kinds joined by "+", from "meg", "mag", "grad" and "eeg". "auto" is MEG if there is any.
    epoch_s
        The span to cut around each event of a raw file.
    cell
        The model of an OPM's cell: "auto" for the file's own, or a key of `positions.CELLS`.
    raw
        Fields of `Recipe` that take the place of those that suit the system.
    """

    condition: str = ""
    tmin: float | None = None
    tmax: float | None = None
    channels: str = "auto"
    epoch_s: tuple[float, float] = (-0.2, 0.5)
    cell: str = "auto"
    raw: Mapping[str, Any] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, eq=False)
class Recording:
    """The good channels of a recording, with what is known of their noise.

    Attributes
    ----------
    sensors
        In surface RAS, placed there by `head_to_mri`.
    data : (n_channels, n_times)
        The average (or the continuous record), less its baseline, after projectors.
    window
        The first and last time to analyse.
    passband
        The edges in Hz of the filters that the data have been through.
    n_trials
        How many trials were averaged; 0 for a continuous record.
    data_cov : (n_channels, n_channels)
        Of all times, and of single trials where the file has them; on the scale of `data`.
    data_samples
        How many independent samples that is.
    noise_cov, empty_room_cov : (n_channels, n_channels)
        On the scale of `data`, and of a single trial.
    noise_origin, noise_samples
        Where `noise_cov` came from, and from how many independent samples.
    subspace : (rank, n_channels)
        Applies the projectors, evens out the channel kinds and drops empty dimensions.
    whitener : (rank, n_channels)
        Does the same and turns `noise_cov` into the identity. Lead fields pass through one of
        these two exactly as the data do.
    quality
        What cleaning found, if the file was raw.
    """

    sensors: Sensors
    head_to_mri: Transform
    data: Array
    times: Array
    sfreq: float
    window: tuple[float, float]
    passband: tuple[float, float]
    n_trials: int
    data_cov: Array
    data_samples: float
    noise_cov: Array
    noise_origin: str
    noise_samples: float
    empty_room_cov: Array | None
    subspace: Array
    whitener: Array
    bads: tuple[str, ...]
    quality: Quality | None = None

    @property
    def in_window(self) -> slice:
        """The samples of the analysis window."""
        first, last = (int(np.abs(self.times - edge).argmin()) for edge in self.window)
        return slice(first, last + 1)


def without_gaps(data: Array) -> Array:
    """`data` (n_channels, n_times) less the times at which bad segments were zeroed."""
    return data if (present := data.any(axis=0)).all() else data[:, present]
