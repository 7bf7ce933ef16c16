"""One climb of the evidence over the pose, the gains and the sensors' tilts."""

import logging

import numpy as np
from scipy import sparse

from evimeg._base import Array
from evimeg.evidence.noise import external_fields
from evimeg.pose.data import PoseData
from evimeg.pose.estimate import displacement, motion_of, pose_of
from evimeg.pose.model import PoseModel, PoseSettings
from evimeg.pose.scoring import Score, score
from evimeg.pose.variances import Variances
from evimeg.recordings import Sensors

log = logging.getLogger(__name__)

MOST_SAMPLES = 2000  # beyond this many, the model's errors outweigh those of sampling
SWEEPS = 5  # updates of the variances per step; twice as many where they are cheap and matter
LONGEST_STEP = 0.008
SLOPES_LAST = 0.0005  # metres
LEVER = 0.15
LEAST_CLEARANCE = 0.001
BOUND = 2.0  # times the stated range of the start's error
_WALL = 1e10  # the stiffness of the scalp, in nats per square metre


class Ascent:
    """Fisher scoring. The parameters are the pose, then per channel a log gain and two tilts.

    `origin` is the pose at which the climb begins and on which its prior is centred.
    """

    def __init__(
        self, model: PoseModel, data: PoseData, settings: PoseSettings, origin: Array
    ) -> None:
        self.model, self.data, self.settings, self.origin = model, data, settings, origin
        spreads = [settings.gain_sd] + [np.radians(settings.tilt_sd_deg) / np.sqrt(2)] * 2
        self.own = np.zeros((3 if settings.tilt_sd_deg else 1, len(data.sensors)))
        each = np.repeat(np.maximum(spreads[: len(self.own)], 1e-6), len(data.sensors))
        self.prior = np.concatenate([settings.prior_sd, each]) ** -2.0
        self.motion = motion_of(origin, model.centre)
        self.path = [origin]
        self.clear_scalp()

        external = external_fields(data.sensors)
        identity = sparse.eye_array(external.shape[1])
        self.patches = sparse.block_diag([model.patches, identity], "csr", np.float32)
        self.variances: Variances | None = None
        self.last: Score
        self._slopes: tuple[Sensors, list[Array]] | None = None

    @property
    def pose(self) -> Array:
        """From the data's starting pose."""
        return pose_of(self.motion, self.model.centre)

    @property
    def gains(self) -> Array:
        """Of the channels."""
        return np.exp(self.own[0])

    @property
    def sensors(self) -> Sensors:
        """The array as it now stands."""
        return self._tilted().moved(self.motion)

    def climb(self, stiffness: float, tolerance: float, most_steps: int) -> float:
        """Step until the sensors move less than `tolerance` (m), and return the last move."""
        pace, previous = 1.0, np.zeros(6)
        for _ in range(most_steps):
            variances, before = self._evaluate(stiffness), self.sensors
            weight = min(self.data.count, MOST_SAMPLES)
            offset = np.concatenate([self.pose - self.origin, self.own.ravel()])
            step = self._constrained(
                weight * self.last.gradient - self.prior * offset,
                weight * self.last.information + np.diag(self.prior),
            )
            length = displacement(before.moved(motion_of(step[:6], self.model.centre)), before)
            turned_back = step[:6] @ (self.prior[:6] * previous) < 0
            pace, previous = pace / 2 if turned_back else min(1.0, 1.5 * pace), step[:6]
            share = pace * min(1.0, LONGEST_STEP / max(length, 1e-12))

            self._move(share * step[:6])
            self.own += np.clip(share * step[6:].reshape(self.own.shape), -0.1, 0.1)
            change = np.clip(share * self.last.response @ np.append(1, step), -1, 1)
            variances.values[self.last.adapting] *= np.exp(change)
            self.path.append(self.pose)
            log.debug("Pose step %d: %.2f mm", len(self.path) - 1, 1000 * share * length)
            if self.settings.tilt_sd_deg:  # a tilt counts as much as a shift at this leverage
                length = max(length, LEVER * np.sqrt(np.mean(step[6:] ** 2)))
            if share * length < tolerance:
                break
        return share * length

    def covariance(self, samples: float) -> Array:
        """Of the pose, if the data were worth this many samples."""
        return np.linalg.inv(samples * self.last.information + np.diag(self.prior))[:6, :6]

    def clear_scalp(self) -> None:
        """Move the array as little as will take every sensor out of the head, if any move will."""
        for _ in range(10):
            if self._clearance()[0].min() > LEAST_CLEARANCE / 2:
                return
            self._move(self._constrained(np.zeros(6), np.diag(self.prior[:6])))

    def _move(self, step: Array) -> None:
        pose = pose_of(motion_of(step, self.model.centre) @ self.motion, self.model.centre)
        reach = np.linalg.norm((pose / self.settings.ranges).reshape(2, 3), axis=1) / BOUND
        self.motion = motion_of(pose / np.repeat(reach.clip(1), 3), self.model.centre)

    def _clearance(self) -> tuple[Array, Array]:
        """Each sensor's height above the scalp, and its derivatives (n, 6) in the pose."""
        points = self.motion.apply(self.data.sensors.positions[: len(self.data.sensors)])
        heights, normals = self.model.scalp.clearance(points)
        return heights, np.hstack([normals, np.cross(points - self.model.centre, normals)])

    def _constrained(self, gradient: Array, curvature: Array) -> Array:
        """Newton's step, with a stiff spring on each sensor that it would sink into the scalp."""
        heights, slopes = self._clearance()
        slopes = np.pad(slopes, [(0, 0), (0, len(gradient) - 6)])
        touching = np.zeros(len(heights), bool)
        for _ in range(30):
            walls, depths = slopes[touching], LEAST_CLEARANCE - heights[touching]
            step = np.linalg.solve(
                curvature + _WALL * walls.T @ walls, gradient + _WALL * depths @ walls
            )
            after = heights + slopes @ step - LEAST_CLEARANCE
            deepest = np.where(touching, np.inf, after).argmin()
            now = touching & (after < 0)
            now[deepest] |= after[deepest] < 0
            if np.array_equal(now, touching):
                break
            touching = now
        return step

    def _tilted(self, extra: Array | float = 0.0) -> Sensors:
        """The array at its starting pose, each sensor turned about its own x and y axes."""
        sensors = self.data.sensors
        if len(self.own) == 1:
            return sensors
        return sensors.tilted(np.einsum("kc,ckj->cj", self.own[1:] + extra, sensors.axes[:, :2]))

    def _evaluate(self, stiffness: float) -> Variances:
        """Fit the variances at this geometry, and score it. External fields move with the array."""
        shell, sensors, gains = self.model.shell, self.sensors, self.gains[:, None]
        external = external_fields(self._tilted())
        points = (gains * np.hstack([shell.leadfield(sensors), external])).astype(np.float32)
        fields = (self.patches @ points.T).T
        if first := self.variances is None:
            self.variances = Variances.initial(
                self.data, *np.split(fields, [-external.shape[1]], 1)
            )
        assert self.variances is not None
        thorough = first or (stiffness == self.settings.stiffness and len(sensors) <= 128)
        white = self.variances.fit(fields, stiffness, SWEEPS * (2 if thorough else 1))

        slopes = [*self._rigid_slopes(sensors, external.shape[1]), points]
        for k, nudge in enumerate(1e-6 * np.eye(2)[: len(self.own) - 1, :, None]):
            spins = self.motion.rotate(self.data.sensors.axes[:, k])
            outside = (external_fields(self._tilted(nudge)) - external) / 1e-6
            slopes.append(gains * np.hstack([shell.slope(sensors, 0 * spins, spins), outside]))
        self.last = score(self.variances, white, self.patches, slopes, rigid=6)
        return self.variances

    def _rigid_slopes(self, sensors: Sensors, n_external: int) -> list[Array]:
        """The derivatives in the pose. They change slowly, and are kept over small moves."""
        if self._slopes is None or displacement(sensors, self._slopes[0]) > SLOPES_LAST:
            arms, gains = sensors.positions - self.model.centre, self.gains[:, None]
            still = np.zeros_like(arms)
            rates = [(still + axis, still) for axis in np.eye(3)]
            rates += [(np.cross(axis, arms), still + axis) for axis in np.eye(3)]
            slopes = (gains * self.model.shell.slope(sensors, *rate) for rate in rates)
            padded = [np.pad(s.astype(np.float32), [(0, 0), (0, n_external)]) for s in slopes]
            self._slopes = sensors, padded
        return self._slopes[1]
