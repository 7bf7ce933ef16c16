"""A pose's uncertainty carried into the source estimate (Duque appendix A.2)."""

from dataclasses import replace

import numpy as np

from evimeg._base import Array
from evimeg.forward import ForwardModel
from evimeg.pose.estimate import PoseEstimate, motion_of
from evimeg.recordings import Sensors


def plausible_leadfields(
    forward: ForwardModel,
    sensors: Sensors,
    pose: PoseEstimate,
    count: int,
    rng: np.random.Generator,
) -> Array:
    """(1 + count, n_channels, n_sources): at the pose found, then at draws from its posterior.

    `sensors` stand at that pose already. Those that the search used take its gains and tilts.
    """
    found = {name: i for i, name in enumerate(pose.sensors.names)}
    rows = [i for i, name in enumerate(sensors.names) if name in found]
    theirs = [found[sensors.names[i]] for i in rows]
    axes, gains = sensors.axes.copy(), np.ones((len(sensors), 1))
    axes[rows], gains[rows, 0] = pose.sensors.axes[theirs], pose.gains[theirs]
    refined, offsets = replace(sensors, axes=axes), [np.zeros(6), *pose.offsets(count, rng)]
    placements = [refined.moved(motion_of(offset, pose.centre)) for offset in offsets]
    return np.array([gains * forward.leadfield(placement) for placement in placements])
