"""Whether the sensors can really be where the files put them."""

import numpy as np

from evimeg.anatomy import Head
from evimeg.errors import InputError
from evimeg.geometry.radial import height
from evimeg.recordings.sensors import Sensors

SCALP_TOLERANCE = 0.005  # a scalp surface and a coregistration are each good to a few mm
FARTHEST = {"MEG sensors": 0.08, "electrodes": 0.02}  # median distance from the scalp, metres


def check_units(sensors: Sensors) -> None:
    """Refuse an array far larger or smaller than a head."""
    for label, positions in _groups(sensors).items():
        span = np.ptp(positions, axis=0).max()
        if span > 1 or (span < 0.002 and len(positions) > 3):
            mistake = "are millimetres read as metres" if span > 1 else "were scaled down twice"
            raise InputError(
                f"the {label} span {span:.3g} m, so their positions {mistake}. "
                "Save the positions in metres."
            )


def check_placement(sensors: Sensors, head: Head, rough: bool = False) -> None:
    """Refuse sensors in the wrong unit, far from the head or, unless `rough`, inside it."""
    check_units(sensors)
    cure = "Check that the transform belongs to this recording and this anatomy."
    for label, positions in _groups(sensors).items():
        heights = height(head.scalp, head.centre, positions)
        floor = head.inner_skull if "scalp" in head.estimated else head.scalp
        inside = height(floor, head.centre, positions) < -SCALP_TOLERANCE * (floor is head.scalp)
        if label == "MEG sensors" and inside.any() and not rough:
            raise InputError(
                f"{inside.sum()} of {len(positions)} MEG sensors are inside the head, by up to "
                f"{-1000 * heights.min():.0f} mm. {cure} "
                "If it is only a rough one, set pose.apply to use the pose that the data give."
            )
        if (gap := np.median(np.abs(heights))) > FARTHEST[label]:
            side = "outside" if np.median(heights) > 0 else "inside"
            raise InputError(
                f"the {label} are typically {1000 * gap:.0f} mm {side} the head. {cure}"
            )


def _groups(sensors: Sensors) -> dict[str, np.ndarray]:
    positions = sensors.positions[: len(sensors)]
    groups = {"MEG sensors": positions[~sensors.is_eeg], "electrodes": positions[sensors.is_eeg]}
    return {label: group for label, group in groups.items() if len(group)}
