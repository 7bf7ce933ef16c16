"""Noise inputs: a covariance, or a recording to compute one from."""

import mne
import numpy as np

from evimeg.errors import InputError
from evimeg.recordings.files import Opened
from evimeg.recordings.measurement import Moments, measure
from evimeg.recordings.recording import Selection


def noise_moments(opened: Opened, like: mne.Info) -> Moments:
    """The covariance of a noise file, for the recording that `like` describes.

    A raw file is filtered to that recording's band and used whole. Epochs and evoked data give
    their baseline if they have one. All are brought to its gradient compensation.
    """
    if isinstance(opened, mne.Covariance):
        cov = np.diag(opened.data) if opened["diag"] else opened.data
        n_samples = max(float(opened["nfree"]), 1.0)
        return Moments(list(opened.ch_names), cov, n_samples, opened["bads"], opened["projs"])

    with mne.use_log_level("error"):
        if isinstance(opened, list):
            pooled = [_of_recording([_compensated(evoked, like)]) for evoked in opened]
            weights = [moments.n_samples for moments in pooled]
            cov = np.average([moments.cov for moments in pooled], axis=0, weights=weights)
            return Moments(pooled[0].names, cov, sum(weights), pooled[0].bads, pooled[0].projectors)
        if isinstance(opened, mne.io.BaseRaw):
            highpass = like["highpass"] if like["highpass"] > opened.info["highpass"] else None
            lowpass = like["lowpass"] if like["lowpass"] < opened.info["lowpass"] else None
            if highpass or lowpass:
                opened = opened.load_data().filter(highpass, lowpass)
        return _of_recording(_compensated(opened, like))


def _of_recording(opened: Opened) -> Moments:
    measurement = measure(opened, Selection())
    return measurement.baseline or measurement.whole


def _compensated(opened: mne.Evoked | mne.BaseEpochs | mne.io.BaseRaw, like: mne.Info) -> Opened:
    grade = like.compensation_grade
    if grade is None or opened.compensation_grade in (grade, None):
        return opened
    if not isinstance(opened, mne.io.BaseRaw) or not opened.info["comps"]:
        raise InputError(
            f"its gradient compensation is not the recording's (grade {grade}) and cannot be "
            "changed. Give raw data with their reference channels."
        )
    return opened.load_data().apply_gradient_compensation(grade)
