"""How well each method finds one simulated cortical patch."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from evimeg._base import Array
from evimeg.anatomy import Anatomy
from evimeg.forward import ForwardSettings, forward_model
from evimeg.geometry import Transform
from evimeg.geometry.mesh import unit
from evimeg.inverse import InversionSettings, Problem, invert, make_problem
from evimeg.inverse.activity import Activity
from evimeg.metrics import course_correlation, localisation_error, spatial_dispersion
from evimeg.recordings import Selection, Sensors, generate_array
from evimeg.recordings.measurement import measure
from evimeg.recordings.prepare import prepare
from evimeg.simulate import band_limited_noise, generator, patch_fields, simulate_evoked

log = logging.getLogger(__name__)

TIMES = np.arange(-100, 251) / 500
BAND_HZ = (10.0, 30.0)
MOMENT = 10e-9  # A m, RMS
COVERAGE = np.radians(15)  # how far from a sensor's direction the cortex counts as under it


@dataclass(frozen=True)
class LocalisationStudy:
    """One array's share of the `studies.localisation` section of the configuration."""

    array: str
    methods: tuple[str, ...]
    snr_db: tuple[float, ...]
    repeats: int
    fwhm_mm: float
    seed: int

    def run(
        self, anatomy: Anatomy, subject: str, forward: ForwardSettings, inversion: InversionSettings
    ) -> pd.DataFrame:
        """A row per repeat, SNR and method. Every SNR and method meets the same sources."""
        sensors, sources = generate_array(self.array, anatomy), anatomy.sources
        candidates = covered_vertices(anatomy, sensors)
        streams = [generator(self.seed, subject, self.array, i) for i in range(self.repeats)]
        centres = np.array([rng.choice(candidates) for rng in streams])
        exact = replace(forward, model="bem")
        fields = patch_fields(anatomy, sensors, centres, self.fwhm_mm / 1000, exact)
        model = forward_model(anatomy.head, sources.positions, sources.normals, forward)
        leadfield = model.leadfield(sensors)

        rows = []
        for repeat, rng in enumerate(streams):
            log.info("%s: repeat %d of %d", self.array, repeat + 1, self.repeats)
            course, noise_seed = band_limited_noise(TIMES, BAND_HZ, rng), int(rng.integers(2**63))
            signal = MOMENT * np.outer(fields[:, repeat], course)
            truth = anatomy.cortex.positions[centres[repeat]]
            for snr in self.snr_db:
                evoked = simulate_evoked(sensors, signal, TIMES, snr, generator(noise_seed))
                in_place = Transform(np.eye(4), "head", "mri")
                recording = prepare(measure([evoked], Selection()), in_place, Selection())
                problem = make_problem(recording, leadfield, sources.mesh, inversion)
                labels = {"repeat": repeat, "array": self.array, "snr_db": snr}
                scores = self._scores(problem, inversion, truth, course[recording.in_window])
                rows += [labels | score for score in scores]
        return pd.DataFrame(rows)

    def _scores(
        self, problem: Problem, inversion: InversionSettings, truth: Array, course: Array
    ) -> Iterator[dict[str, object]]:
        for method in self.methods:
            start = perf_counter()
            estimate = invert(method, problem, inversion)
            runtime = perf_counter() - start
            activity = Activity(estimate, problem.signals, TIMES[-len(course) :])
            power, positions = activity.rms() ** 2, problem.mesh.vertices
            yield {
                "method": method,
                "error_mm": round(1000 * localisation_error(power, positions, truth), 2),
                "dispersion_mm": round(1000 * spatial_dispersion(power, positions, truth), 2),
                "correlation": round(
                    course_correlation(activity.course(int(power.argmax())), course), 4
                ),
                "free_energy": estimate.free_energy and round(estimate.free_energy, 2),
                "runtime_s": round(runtime, 3),
            }


def covered_vertices(anatomy: Anatomy, sensors: Sensors) -> Array:
    """The vertices under the array, at any depth, but for those of a labelled medial wall."""
    cortex, centre = anatomy.cortex, anatomy.head.centre
    chords = KDTree(unit(sensors.positions - centre)).query(unit(cortex.positions - centre))[0]
    real = (cortex.mesh.areas > 0) & ~np.char.startswith(cortex.regions, "unknown")
    return np.flatnonzero(real & (chords < 2 * np.sin(COVERAGE / 2)))
