"""How well each method finds one simulated cortical patch."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from evimeg._base import Array
from evimeg.anatomy import Anatomy
from evimeg.forward import forward_model
from evimeg.geometry import Transform
from evimeg.geometry.mesh import unit
from evimeg.inverse import InversionSettings, Problem, invert, make_problem
from evimeg.inverse.activity import Activity
from evimeg.metrics import course_correlation, localisation_error, medians, spatial_dispersion
from evimeg.recordings import Selection, Sensors, generate_array
from evimeg.recordings.measurement import measure
from evimeg.recordings.prepare import prepare
from evimeg.simulate import band_limited_noise, patch_fields, simulate_evoked
from evimeg.studies.study import Subject, Tables

log = logging.getLogger(__name__)

TIMES = np.arange(-100, 251) / 500
BAND_HZ = (10.0, 30.0)
MOMENT = 10e-9  # A m, RMS
COVERAGE = np.radians(15)  # how far from a sensor's direction the cortex counts as under it


def run(
    subject: Subject,
    part: str,
    methods: Sequence[str],
    inversion: Mapping[str, Any],
    snr_db: Sequence[float],
    repeats: int,
    fwhm_mm: float,
) -> Tables:
    """A row per repeat, SNR and method under the array `part`. All meet the same sources."""
    anatomy, settings = subject.anatomy, InversionSettings(**inversion)
    sensors, sources = generate_array(part, anatomy), anatomy.sources
    candidates = covered_vertices(anatomy, sensors)
    streams = [subject.rng(part, repeat) for repeat in range(repeats)]
    centres = np.array([rng.choice(candidates) for rng in streams])
    exact = replace(subject.forward, model="bem")
    fields = patch_fields(anatomy, sensors, centres, fwhm_mm / 1000, exact)
    model = forward_model(anatomy.head, sources.positions, sources.normals, subject.forward)
    leadfield, in_place = model.leadfield(sensors), Transform(np.eye(4), "head", "mri")

    rows = []
    for repeat, rng in enumerate(streams):
        log.info("%s: repeat %d of %d", part, repeat + 1, repeats)
        course, truth = (
            band_limited_noise(TIMES, BAND_HZ, rng),
            anatomy.cortex.positions[centres[repeat]],
        )
        signal = MOMENT * np.outer(fields[:, repeat], course)
        for snr in snr_db:
            evoked = simulate_evoked(
                sensors, signal, TIMES, snr, subject.rng(part, repeat, "noise")
            )
            recording = prepare(measure([evoked], Selection()), in_place, Selection())
            problem = make_problem(recording, leadfield, sources.mesh, settings)
            for method in methods:
                scores = _scores(method, problem, settings, truth, course[recording.in_window])
                rows.append({"repeat": repeat, "array": part, "snr_db": snr} | scores)
    return {"metrics": pd.DataFrame(rows)}


def summarise(metrics: pd.DataFrame) -> pd.DataFrame:
    """The median of each score, by array, SNR and method."""
    scores = ("error_mm", "dispersion_mm", "correlation", "runtime_s")
    return medians(metrics, ("array", "snr_db", "method"), scores)


def _scores(
    method: str, problem: Problem, settings: InversionSettings, truth: Array, course: Array
) -> dict[str, object]:
    start = perf_counter()
    estimate = invert(method, problem, settings)
    runtime = perf_counter() - start
    activity = Activity(estimate, problem.signals, TIMES[-len(course) :])
    power, positions = activity.rms() ** 2, problem.mesh.vertices
    return {
        "method": method,
        "error_mm": round(1000 * localisation_error(power, positions, truth), 2),
        "dispersion_mm": round(1000 * spatial_dispersion(power, positions, truth), 2),
        "correlation": round(course_correlation(activity.course(int(power.argmax())), course), 4),
        "free_energy": estimate.free_energy and round(estimate.free_energy, 2),
        "runtime_s": round(runtime, 3),
    }


def covered_vertices(anatomy: Anatomy, sensors: Sensors) -> Array:
    """The vertices under the array, at any depth, but for those of a labelled medial wall."""
    cortex, centre = anatomy.cortex, anatomy.head.centre
    chords = KDTree(unit(sensors.positions - centre)).query(unit(cortex.positions - centre))[0]
    real = (cortex.mesh.areas > 0) & ~np.char.startswith(cortex.regions, "unknown")
    return np.flatnonzero(real & (chords < 2 * np.sin(COVERAGE / 2)))
