"""The simulated recording that the default configuration localises."""

import mne
import numpy as np

from evimeg.anatomy import Anatomy
from evimeg.forward import ForwardSettings
from evimeg.recordings import generate_array
from evimeg.simulate import generator, patch_fields, simulate_evoked

SOURCE = np.array([0.046, -0.022, 0.050])  # in the right postcentral gyrus of the template


def demo_evoked(template: Anatomy, seed: int) -> mne.Evoked:
    """A response that peaks at 35 ms under 64 OPMs, in the template's head frame."""
    sensors = generate_array("opm64", template)
    centre = np.linalg.norm(template.cortex.positions - SOURCE, axis=1).argmin()
    field = patch_fields(template, sensors, np.array([centre]), 0.01, ForwardSettings("bem"))
    times = np.arange(-200, 201) / 1000
    course = 20e-9 * np.exp(-(((times - 0.035) / 0.015) ** 2)) * np.cos((times - 0.035) * 150)
    in_head = sensors.moved(template.head_to_mri.inverse())
    return simulate_evoked(in_head, field * course, times, -5.0, generator(seed, "demo"))
