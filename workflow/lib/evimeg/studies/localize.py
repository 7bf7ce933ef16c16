"""The tables of the `localize` target."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from evimeg.anatomy import Cortex
from evimeg.inverse.activity import Activity
from evimeg.recordings import Recording


def peak_table(
    method: str, activity: Activity, sources: Cortex, rivals: Sequence[Activity] = ()
) -> pd.DataFrame:
    """One row of peaks.tsv. `rivals` are the estimates at other plausible poses."""
    (source, time), estimate = activity.peak(), activity.estimate
    x, y, z = np.round(1000 * sources.positions[source], 2)
    row = {
        "method": method,
        "time_s": round(time, 6),
        "x_mm": x,
        "y_mm": y,
        "z_mm": z,
        "region": sources.regions[source],
        "free_energy": None if estimate.free_energy is None else round(estimate.free_energy, 2),
        "fwhm_mm": None if estimate.fwhm is None else round(1000 * estimate.fwhm, 2),
    }
    if rivals:
        offsets = (
            sources.positions[[rival.peak()[0] for rival in rivals]] - sources.positions[source]
        )
        row["pose_spread_mm"] = round(1000 * np.sqrt(np.mean(np.sum(offsets**2, axis=1))), 2)
    return pd.DataFrame([row])


def recording_table(recording: Recording, condition: str) -> pd.DataFrame:
    """What went into the inversions."""
    kinds, counts = np.unique(recording.sensors.kinds, return_counts=True)
    times = recording.times[recording.in_window]
    row = {
        "condition": condition,
        "tmin_s": round(times[0], 6),
        "tmax_s": round(times[-1], 6),
        "trials": recording.n_trials or None,
        "channels": ", ".join(f"{count} {kind}" for kind, count in zip(kinds, counts, strict=True)),
        "left_out": ", ".join(recording.bads),
        "rank": len(recording.whitener),
        "noise_from": recording.noise_origin,
        "noise_samples": round(recording.noise_samples),
    }
    return pd.DataFrame([row])
