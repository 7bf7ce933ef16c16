"""A pose, with how sure it is."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import chdtri

from evimeg._base import Array
from evimeg.geometry import Transform
from evimeg.recordings import Sensors

LEVEL = 0.95


def motion_of(pose: Array, centre: Array) -> Transform:
    """A shift (m) and a rotation vector (rad) about `centre`, as a transform."""
    return Transform.motion(pose[:3], pose[3:], centre)


def pose_of(motion: Transform, centre: Array) -> Array:
    """The inverse of `motion_of`."""
    turn = Rotation.from_matrix(motion.matrix[:3, :3]).as_rotvec()
    return np.concatenate([motion.apply(centre) - centre, turn])


def displacement(one: Sensors, other: Sensors) -> float:
    """The mean distance between two placements of an array: the error of a pose."""
    return float(np.linalg.norm(one.positions - other.positions, axis=1)[: len(one)].mean())


@dataclass(frozen=True, eq=False)
class PoseEstimate:
    """Where the sensors are.

    Attributes
    ----------
    motion
        Takes the array from its starting pose to the one found.
    sensors, gains
        The array there, with any tilts, and each channel's gain.
    cov : (6, 6)
        Of the further shift and rotation about `centre` that would lead to the true pose.
    warnings
        Empty if the data determine the pose and no bound holds it.
    path : (n_steps, 6)
        The poses that the search went through, from the start.
    """

    motion: Transform
    sensors: Sensors
    gains: Array
    cov: Array
    centre: Array
    warnings: tuple[str, ...]
    evaluations: int
    path: Array

    def holds(self, motion: Transform) -> bool:
        """Whether the 95% credible region holds the pose that `motion` leads to from the start."""
        offset = pose_of(motion @ self.motion.inverse(), self.centre)
        return bool(offset @ np.linalg.solve(self.cov, offset) <= chdtri(6, 1 - LEVEL))

    def offsets(self, count: int, rng: np.random.Generator) -> Array:
        """Draws (count, 6) of the way to the true pose, in opposite pairs."""
        half = rng.standard_normal((-(-count // 2), 6)) @ np.linalg.cholesky(self.cov).T
        return np.stack([half, -half], axis=1).reshape(-1, 6)[:count]

    def error_bounds(self) -> tuple[float, float]:
        """The median and the 95th percentile of the error that the posterior expects."""
        offsets = self.offsets(1000, np.random.default_rng(0))  # a quadrature: always the same
        draws = (self.sensors.moved(motion_of(offset, self.centre)) for offset in offsets)
        errors = [displacement(draw, self.sensors) for draw in draws]
        return float(np.median(errors)), float(np.quantile(errors, LEVEL))
