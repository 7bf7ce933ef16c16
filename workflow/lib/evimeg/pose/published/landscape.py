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
from evimeg.inverse.msp import msp_prior
from evimeg.pose.data import PoseData
from evimeg.recordings import Sensors

MOST_MODES = 64  # SPM's rule keeps about this many of a whole helmet
_PRIORS = {"ebb": ebb_prior, "msp": msp_prior}  # with these, the evidence needs no estimate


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
            operator = spatial_modes(leadfield, MOST_MODES, operator) @ operator
        reduced, problems = operator @ leadfield, []
        for segment in segments:
            samples = Samples.from_cov(operator @ segment.cov @ operator.T, segment.count)
            problem = Problem.from_arrays(reduced, mesh, samples.root)
            problems.append(replace(problem, samples=samples, reduction=operator))
        return cls(forward, problems, method)

    def free_energy(self, sensors: Sensors) -> float:
        """Summed over the segments."""
        return float(self.by_segment(sensors).sum())

    def by_segment(self, sensors: Sensors) -> Array:
        """Each segment's free energy. They share one lead field."""
        self.evaluations += 1
        return np.array([self._free_energy(problem) for problem in self._posed(sensors)])

    def currents(self, sensors: Sensors) -> Array:
        """The first segment's posterior mean, (n_sources, n_times)."""
        problem = self._posed(sensors)[0]
        return invert(self.method, problem, self.settings).operator @ problem.signals

    def _free_energy(self, problem: Problem) -> float:
        if self.method in _PRIORS:
            return evidence(problem, [_PRIORS[self.method](problem, self.settings)]).free_energy
        return invert(self.method, problem, self.settings).free_energy or np.nan

    def _posed(self, sensors: Sensors) -> list[Problem]:
        leadfield = self.problems[0].reduction @ self.forward.leadfield(sensors)
        return [replace(problem, leadfield=leadfield) for problem in self.problems]
