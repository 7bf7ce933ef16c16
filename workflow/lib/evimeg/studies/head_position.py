"""Head position from non-stationary data (Martínez-Vargas et al. 2016, figures 1-7).

The simulation also stands in for the paper's head-cast recording, which is not public.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from evimeg._base import Array
from evimeg.evidence.modes import band_limited
from evimeg.forward import forward_model
from evimeg.geometry import Transform
from evimeg.pose import PoseData
from evimeg.pose.published import grid, states
from evimeg.pose.published.landscape import Landscape
from evimeg.recordings.arrays import ctf_helmet
from evimeg.simulate.states import SFREQ, SOURCES_MM, five_states
from evimeg.studies.somatosensory import nearest_sources
from evimeg.studies.study import Subject, Tables

BANDS = {"broadband": (0.0, 100.0), "beta": (13.0, 30.0), "gamma": (60.0, 90.0)}
SHOWN = 200  # samples of the time courses


def run(subject: Subject, part: str, seconds: float, reach_mm: float, step_mm: float) -> Tables:
    """Segment the data in the band `part` in three ways, and scan a grid of head positions."""
    anatomy, band = subject.anatomy, BANDS[part]
    sensors, sources, active = (
        ctf_helmet(anatomy),
        anatomy.sources,
        nearest_sources(anatomy, SOURCES_MM),
    )
    exact = replace(subject.forward, model="bem")
    fields = forward_model(anatomy.head, sources.positions[active], sources.normals[active], exact)
    signals, courses, truth = five_states(fields.leadfield(sensors), seconds, subject.rng("states"))
    count = signals.shape[1] * np.ptp(band) / (SFREQ / 2)
    data = PoseData.from_signals(sensors, band_limited(signals, SFREQ, band), count)

    labels, correlations = _match(states.hidden_states(data, subject.rng("hmm")), truth)
    segments = {"hmm": states.split(data, labels)}
    segments |= {
        how: states.segment(data, how, subject.rng(how)) for how in states.SEGMENTATIONS[1:]
    }

    shell = forward_model(anatomy.head, sources.positions, sources.normals, subject.forward)
    offsets = step_mm * np.arange(-(reach_mm // step_mm), reach_mm // step_mm + 1)
    metrics, posteriors, matrices = [], [], []
    for how, parts in segments.items():
        landscape = Landscape.of(shell, sources.mesh, parts, "msp")

        def free_energy(head_mm: Array, landscape: Landscape = landscape) -> float:
            return landscape.free_energy(sensors.moved(Transform.motion(-head_mm / 1000)))

        values = grid.scan(free_energy, offsets)
        row = {"segmentation": how, "segments": len(parts)} | _scores(values, offsets)
        metrics.append(row | ({"state_correlation": correlations.mean()} if how == "hmm" else {}))
        posteriors.append(_families(values, offsets).assign(segmentation=how))
        matrices.append(
            _matrices([p.samples.cov for p in landscape.problems]).assign(segmentation=how)
        )

    shown = {"time_s": np.arange(SHOWN) / SFREQ, "state": truth[:SHOWN], "found": labels[:SHOWN]}
    shown |= {f"source_{i}": course[:SHOWN] for i, course in enumerate(courses)}
    values = states.spectrum(data)[0]
    tables = {
        "metrics": pd.DataFrame(metrics),
        "posteriors": pd.concat(posteriors),
        "matrices": pd.concat(matrices),
        "courses": pd.DataFrame(shown | {"sensor": data.subspace[0] @ signals[:, :SHOWN]}),
        "spectrum": pd.DataFrame({"index": np.arange(1, 21), "value": values[:20] / values[0]}),
    }
    return {
        name: table.assign(band=part)[["band", *table]].round(4) for name, table in tables.items()
    }


def _match(found: Array, truth: Array) -> tuple[Array, Array]:
    """`found` renumbered to agree with `truth`, and how well each true state correlates."""
    n = max(found.max(), truth.max()) + 1
    one, other = (np.eye(n)[labels] - np.eye(n)[labels].mean(axis=0) for labels in (found, truth))
    sizes = np.outer(np.linalg.norm(one, axis=0), np.linalg.norm(other, axis=0))
    r = one.T @ other / np.maximum(sizes, 1e-12)
    rows, columns = linear_sum_assignment(-r)
    return columns[found], r[rows, columns][columns <= truth.max()]


def _scores(values: Array, offsets: Array) -> dict[str, float]:
    """The peak's error, the cells in the 95% set, and F's mean fall one step away."""
    peak = np.array(np.unravel_index(values.argmax(), values.shape))
    around = [peak + step for step in np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])]
    near = [values[tuple(cell)] for cell in around if ((cell >= 0) & (cell < len(offsets))).all()]
    return {
        "error_mm": float(np.linalg.norm(offsets[peak])),
        "cells_95": int(grid.credible_set(grid.family_posterior(values, (0, 1, 2))).sum()),
        "sharpness_nats": float(values.max() - np.mean(near)),
    }


def _families(values: Array, offsets: Array) -> pd.DataFrame:
    """The posterior of each axis, and of each pair of axes with its 95% set."""
    rows = []
    for axes in [*combinations(range(3), 1), *combinations(range(3), 2)]:
        posterior, name = grid.family_posterior(values, axes), "".join("xyz"[axis] for axis in axes)
        inside = grid.credible_set(posterior)
        for cell in np.ndindex(posterior.shape):
            second = offsets[cell[1]] if len(cell) == 2 else np.nan
            rows.append((name, offsets[cell[0]], second, posterior[cell], inside[cell]))
    return pd.DataFrame(rows, columns=["axes", "first_mm", "second_mm", "log_posterior", "in_95"])


def _matrices(covs: list[Array], modes: int = 12) -> pd.DataFrame:
    """The divergences between segments, and each one's covariance in the first spatial modes."""
    pairs = np.ndindex(len(covs), len(covs))
    rows = [("divergence", i, j, states.symmetric_kl(covs[i], covs[j])) for i, j in pairs]
    rows += [
        (f"segment {k + 1}", i, j, float(cov[i, j]))
        for k, cov in enumerate(covs)
        for i, j in np.ndindex(modes, modes)
    ]
    return pd.DataFrame(rows, columns=["matrix", "row", "column", "value"])
