"""How fast the evidence falls as the geometry goes wrong (Duque figures 3.3-3.6 and 5.2-5.5)."""

import logging
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from evimeg._base import Array
from evimeg.pose.published.landscape import Landscape
from evimeg.pose.published.perturb import along_arc, count_peaks, half_width, tilt_axes
from evimeg.recordings import Sensors
from evimeg.recordings.arrays import opm_patch
from evimeg.studies.somatosensory import COURSE, SFREQ, Somatosensory
from evimeg.studies.study import Subject, Tables

log = logging.getLogger(__name__)

OFFSETS = np.arange(-20, 20.1, 2.5)  # degrees of tilt, and millimetres along the arc
CONDITION = ["comparison", "array", "gain_percent", "model", "covariance", "spacing_mm", "turn_deg"]
PLAIN = dict(zip(CONDITION[1:], ("OPM", 0, "shell", "sample", 30, 0), strict=True))


def curves(
    landscape: Landscape, sensors: Sensors, centre: Array, draws: int, rng: np.random.Generator
) -> pd.DataFrame:
    """F against each sensor's tilt, averaged over `draws` of directions, and against the arc."""
    directions = [tilt_axes(sensors, rng) for _ in range(draws)]
    rows = []
    for offset in OFFSETS:
        turns = [np.radians(offset) * axes for axes in directions[: draws if offset else 1]]
        mean = np.mean([landscape.free_energy(sensors.tilted(turn)) for turn in turns])
        arc = landscape.free_energy(along_arc(sensors, centre, offset / 1000))
        rows += [("tilt_deg", offset, mean), ("arc_mm", offset, arc)]
    return pd.DataFrame(rows, columns=["error", "offset", "free_energy"]).round(3)


def widths(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Per curve: where it peaks and how high, its half-width at -3, and its number of peaks."""
    rows = []
    for key, curve in table.groupby([*by, "error"], sort=False):
        x, y = curve["offset"].to_numpy(), curve["free_energy"].to_numpy()
        rows.append((*key, x[y.argmax()], y.max(), round(half_width(x, y), 2), count_peaks(y)))
    return pd.DataFrame(rows, columns=[*by, "error", "best", "free_energy", "half_width", "peaks"])


def run(subject: Subject, part: str, draws: int) -> Tables:
    """The curves of every condition, and the data and field maps behind them."""
    anatomy = subject.anatomy
    world, tables, maps, traces = Somatosensory(anatomy, subject.forward), [], [], []
    for condition in _conditions():
        log.info("%s", condition)
        sensors = opm_patch(
            anatomy, condition["spacing_mm"] / 1000, np.radians(condition["turn_deg"])
        )
        sensors = world.squids() if condition["array"] == "SQUID" else sensors
        signals = world.record(sensors, subject.rng("dipole"), condition["gain_percent"] / 100)
        landscape = world.landscape(sensors, signals, condition["model"], condition["covariance"])
        table = curves(landscape, sensors, anatomy.head.centre, draws, subject.rng("tilts"))
        tables.append(table.assign(**condition)[[*CONDITION, *table]])
        if condition["comparison"] == "spacing" and not condition["turn_deg"]:
            maps.append(_field_map(sensors, signals).assign(spacing_mm=condition["spacing_mm"]))
        if condition["comparison"] == "array":
            wide = pd.DataFrame(1e15 * signals.T).assign(time_s=np.arange(len(COURSE)) / SFREQ)
            long = wide.melt("time_s", var_name="channel", value_name="field_ft").round(3)
            traces.append(long.assign(array=condition["array"]))
    return {"metrics": pd.concat(tables), "maps": pd.concat(maps), "traces": pd.concat(traces)}


def summarise(metrics: pd.DataFrame) -> pd.DataFrame:
    """The width of every curve."""
    return widths(metrics, CONDITION)


def _conditions() -> Iterator[dict[str, Any]]:
    comparisons: dict[str, dict[str, tuple[Any, ...]]] = {
        "gain": {"gain_percent": (0, 5, 20)},
        "array": {"array": ("OPM", "SQUID")},
        "model": {
            "covariance": ("sample", "kernel_mixture"),
            "model": ("shell", "local_spheres", "sphere"),
        },
        "spacing": {"spacing_mm": (17, 25, 30, 36), "turn_deg": (0, 10, 20, 30)},
    }
    for name, varied in comparisons.items():
        for values in product(*varied.values()):
            yield {"comparison": name} | PLAIN | dict(zip(varied, values, strict=True))


def _field_map(sensors: Sensors, signals: Array) -> pd.DataFrame:
    """The fitted peak field, on the plane of the central sensor."""
    flat = 1000 * (sensors.positions - sensors.positions[0]) @ sensors.axes[0, :2].T
    field = 1e15 * COURSE.max() * signals @ COURSE / (COURSE @ COURSE)
    return pd.DataFrame({"u_mm": flat[:, 0], "v_mm": flat[:, 1], "field_ft": field}).round(2)
