"""The simulated recording that the default configuration localises."""

import mne
import numpy as np

from evimeg.anatomy import Anatomy
from evimeg.forward import ForwardSettings, forward_model
from evimeg.geometry import Transform
from evimeg.recordings import generate_array
from evimeg.simulate import generator, patch_fields, simulate_evoked
from evimeg.simulate.rest import INDEPENDENT_SHARE, simulate_rest

SOURCE = np.array([0.046, -0.022, 0.050])  # in the right postcentral gyrus of the template


def demo_start(template: Anatomy) -> Transform:
    """A head-to-MRI transform that is 5 mm and 3° off, for the pose search to correct."""
    wrong = Transform.motion([0.003, 0.0, 0.004], [0, 0, np.radians(3)], template.head.centre)
    return wrong @ template.head_to_mri


def demo_rest(template: Anatomy, seed: int) -> mne.Covariance:
    """The covariance of two minutes of rest under the same array."""
    sensors, cortex = generate_array("opm64", template), template.cortex
    model = forward_model(template.head, cortex.positions, cortex.normals, ForwardSettings("bem"))
    data = simulate_rest(cortex, sensors, model.leadfield(sensors), generator(seed, "demo", "rest"))
    count = round(INDEPENDENT_SHARE * data.shape[1])
    return mne.Covariance(np.cov(data), list(sensors.names), [], [], count)


def demo_evoked(template: Anatomy, seed: int) -> mne.Evoked:
    """A response that peaks at 35 ms under 64 OPMs, in the template's head frame."""
    sensors = generate_array("opm64", template)
    centre = np.linalg.norm(template.cortex.positions - SOURCE, axis=1).argmin()
    field = patch_fields(template, sensors, np.array([centre]), 0.01, ForwardSettings("bem"))
    times = np.arange(-200, 201) / 1000
    course = 20e-9 * np.exp(-(((times - 0.035) / 0.015) ** 2)) * np.cos((times - 0.035) * 150)
    in_head = sensors.moved(template.head_to_mri.inverse())
    return simulate_evoked(in_head, field * course, times, -5.0, generator(seed, "demo"))
