"""An inversion's free energy as a function of where the sensors are."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from evimeg._base import Array
from evimeg.evidence import Samples
from evimeg.evidence.modes import spatial_modes
from evimeg.forward import ForwardModel
from evimeg.geometry import Mesh
from evimeg.inverse import InversionSettings, Problem, invert
from evimeg.inverse.bayes import evidence
from evimeg.inverse.ebb import ebb_prior
from evimeg.pose.data import PoseData
from evimeg.recordings import Sensors

MOST_MODES = 64  # SPM's rule keeps about this many of a whole helmet


@dataclass(eq=False)
class Landscape:
    """`problems` are segments of one record. Their data stay fixed as the lead field changes."""

    forward: ForwardModel
    problems: Sequence[Problem]
    method: str = "ebb"
    settings: InversionSettings = field(default_factory=InversionSettings)
    evaluations: int = 0

    @classmethod
    def of(
        cls, forward: ForwardModel, mesh: Mesh, segments: Sequence[PoseData], method: str = "ebb"
    ) -> Self:
        """With white noise, in the spatial modes of the starting pose, as the papers have it."""
        leadfield, operator = forward.leadfield(segments[0].sensors), segments[0].subspace
        if len(operator) > MOST_MODES:
            operator = spatial_modes(operator @ leadfield, MOST_MODES) @ operator
        problems = []
        for segment in segments:
            samples = Samples.from_cov(operator @ segment.cov @ operator.T, segment.count)
            problem = Problem.from_arrays(operator @ leadfield, mesh, samples.root)
            problems.append(replace(problem, samples=samples, reduction=operator))
        return cls(forward, problems, method)

    def free_energy(self, sensors: Sensors) -> float:
        """Summed over the segments."""
        self.evaluations += 1
        total = 0.0
        for problem in self._posed(sensors):
            if self.method == "ebb":  # the search needs no estimate
                total += evidence(problem, [ebb_prior(problem, self.settings)]).free_energy
            else:
                total += invert(self.method, problem, self.settings).free_energy or np.nan
        return total

    def currents(self, sensors: Sensors) -> Array:
        """The first segment's posterior mean, (n_sources, n_times)."""
        problem = self._posed(sensors)[0]
        return invert(self.method, problem, self.settings).operator @ problem.signals

    def _posed(self, sensors: Sensors) -> list[Problem]:
        leadfield = self.problems[0].reduction @ self.forward.leadfield(sensors)
        return [replace(problem, leadfield=leadfield) for problem in self.problems]
