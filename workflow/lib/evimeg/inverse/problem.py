"""What every inverse method is given, and what it gives back."""

from dataclasses import dataclass

import numpy as np

from evimeg._base import Array
from evimeg.errors import InputError
from evimeg.evidence import Samples
from evimeg.evidence.kernels import estimate_covariance
from evimeg.evidence.modes import band_limited, cosine_coefficients, spatial_modes, temporal_modes
from evimeg.evidence.noise import noise_components
from evimeg.geometry import Mesh
from evimeg.recordings import Recording
from evimeg.recordings.whitening import kind_variances


@dataclass(frozen=True)
class InversionSettings:
    """The `inversion` section of the configuration; config/README.md explains each key."""

    scheme: str = "default"
    covariance: str = "sample"
    noise: tuple[str, ...] = ("measured", "channels", "empty_room", "external")
    band_hz: tuple[float, float] | None = None
    spatial_modes: int | None = None
    temporal_modes: int = 16
    patch_fwhm_mm: float = 10.0
    patches: int = 512
    loading: float = 0.05

    @property
    def spm(self) -> bool:
        """Whether to compute as SPM does."""
        return self.scheme == "spm"


@dataclass(frozen=True, eq=False)
class Problem:
    """A linear inverse problem in n whitened dimensions.

    Attributes
    ----------
    leadfield : (n, n_sources)
    mesh
        The source space, for priors that need neighbours.
    samples
        The reduced data of the analysis window, which the evidence is about.
    noise
        Covariance components (n, n) of the noise, whose weights are to be fitted.
    data_cov, noise_cov : (n, n)
        Of the whole record and of its noise, for beamformers.
    signals : (n, n_times)
        The window's time courses, to which an estimate is applied.
    reduction : (n, n_channels)
        What turned the channels into these dimensions; any other lead field needs it too.
    """

    leadfield: Array
    mesh: Mesh
    samples: Samples
    noise: tuple[Array, ...]
    data_cov: Array
    noise_cov: Array
    signals: Array
    reduction: Array

    @classmethod
    def from_arrays(cls, leadfield: Array, mesh: Mesh, data: Array) -> "Problem":
        """For `data` (n, n_times) whose samples are independent and whose noise is white."""
        samples, white = Samples.of(data), np.eye(len(data))
        return cls(leadfield, mesh, samples, (white,), samples.cov, white, data, white)


@dataclass(frozen=True, eq=False)
class Estimate:
    """`operator` (n_sources, n) turns a problem's signals into source activity, in `unit`.

    `free_energy` is in nats, and `None` for a method without a generative model.
    """

    operator: Array
    free_energy: float | None
    unit: str = "A m"
    fwhm: float | None = None


def make_problem(
    recording: Recording, leadfield: Array, mesh: Mesh, settings: InversionSettings
) -> Problem:
    """Whiten and reduce a recording and its lead field (n_channels, n_sources) alike."""
    operator = recording.subspace if settings.spm else recording.whitener
    if settings.spm or settings.spatial_modes:
        operator = spatial_modes(operator @ leadfield, settings.spatial_modes) @ operator
    noise = noise_components(recording, settings.noise, operator)

    sfreq, band = recording.sfreq, settings.band_hz or (0.0, recording.passband[1])
    window = recording.data[:, recording.in_window]
    signals = operator @ window
    usable = window if (present := window.any(axis=0)).all() else window[:, present]
    reduced = cosine_coefficients(usable, sfreq, band) if usable.size else usable
    if not reduced.any():
        raise InputError(
            f"the window holds no signal between {band[0]:g} and {band[1]:g} Hz. "
            "Widen tmin and tmax, or inversion.band_hz."
        )
    if recording.n_trials:
        most = settings.temporal_modes
        reduced = window @ temporal_modes(signals[None], sfreq, band, most, taper=settings.spm)

    def estimated(cov: Array) -> Array:
        variances = kind_variances(recording.noise_cov, recording.sensors.kinds)
        return operator @ estimate_covariance(settings.covariance, cov, variances) @ operator.T

    count = reduced.shape[1]
    if settings.covariance == "sample" and count <= len(operator):
        samples = Samples.of(operator @ reduced)
    else:
        samples = Samples.from_cov(estimated(reduced @ reduced.T / count), count)
    return Problem(
        leadfield=operator @ leadfield,
        mesh=mesh,
        samples=samples,
        noise=tuple(noise),
        data_cov=estimated(recording.data_cov),
        noise_cov=operator @ recording.noise_cov @ operator.T,
        signals=band_limited(signals, sfreq, band) if settings.band_hz else signals,
        reduction=operator,
    )
