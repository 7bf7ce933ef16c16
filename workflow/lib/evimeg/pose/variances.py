"""The covariance model of the pose search: a variance for every source and every kind of noise.

The model is C = Σ v_i b_i b_iᵀ over columns b_i: the sources' fields, single channels, external
fields and the empty room's modes. The v_i maximise the likelihood per sample less a barrier,
κ Σ (log mean(v) - log v_i) within each group, that keeps them from vanishing. A stiff barrier
ties a group together, which for the sources is the minimum-norm prior; none is sparse learning.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from evimeg._base import Array
from evimeg.pose.data import PoseData
from evimeg.recordings.whitening import kind_variances

MOST_FREEDOM = 64  # more channels than this see little more of the brain
NOISE_BARRIERS = {"channels": 0.01, "external": 0.003, "empty_room": 10.0}


class Whitened(NamedTuple):
    """The model in the basis where C is the identity and the data's covariance is diagonal."""

    operator: Array  # (rank, n_channels), into that basis
    spectrum: Array  # the data's variances there
    columns: Array  # (rank, n_columns), each times the square root of its variance

    def shares(self) -> tuple[Array, Array]:
        """Per column: the variance that the model expects along it, and that the data have."""
        weights = np.stack([np.ones_like(self.spectrum), self.spectrum]).astype(np.float32)
        expected, found = (weights @ self.columns**2).astype(float)
        return expected, found


@dataclass(eq=False)
class Variances:
    """The state of the fit. The sources are group 0 and come first, then the external fields.

    Interference comes in a few fixed patterns, so the external columns are mixtures of the
    harmonics, and the orthogonal `mixing` is fitted too.
    """

    data: PoseData
    noise: Array
    groups: Array
    barriers: Array
    values: Array
    mixing: Array
    basis: Array | None = None

    @classmethod
    def initial(cls, data: PoseData, leadfield: Array, external: Array) -> "Variances":
        """The sources explain the data's power, and each kind of noise a twentieth as much."""
        kinds = data.sensors.kinds
        typical = kind_variances(data.cov, kinds)
        blocks = [("external", external)]
        blocks += [("channels", np.diag(np.sqrt(typical))[:, kinds == k]) for k in np.unique(kinds)]
        if data.empty_room is not None:
            scales = np.sqrt(typical)[:, None]
            powers, modes = np.linalg.eigh(data.empty_room / scales / scales.T)
            blocks.append(("empty_room", scales * modes * np.sqrt(np.maximum(powers, 0))))
        columns = [leadfield, *(block for _, block in blocks)]
        sizes = [block.shape[1] for block in columns]
        power = np.trace(data.subspace @ data.cov @ data.subspace.T)
        values = np.array(
            [power / np.sum((data.subspace @ block.astype(float)) ** 2) for block in columns]
        )
        values[1:] /= 20
        return cls(
            data=data,
            noise=np.hstack(columns[2:]),
            groups=np.repeat(np.arange(len(sizes)), sizes),
            barriers=np.repeat([1.0, *(NOISE_BARRIERS[name] for name, _ in blocks)], sizes),
            values=np.repeat(values, sizes),
            mixing=np.eye(external.shape[1]),
        )

    @property
    def relative(self) -> Array:
        """Each variance over the mean of its group."""
        return self.values / self._by_group(self.values) * np.bincount(self.groups)[self.groups]

    def fit(self, fields: Array, stiffness: float, sweeps: int) -> Whitened:
        """Improve the variances by MacKay's updates, given the sources' and external `fields`.

        `stiffness` is the sources' whole barrier, as a share of the data's degrees of freedom.
        In the last fit's basis C is near the identity, so single precision serves.
        """
        sources = self.groups == 0
        freedom = min(len(self.data.subspace), MOST_FREEDOM)
        self.barriers[sources] = stiffness * freedom / (2 * sources.sum())
        scales = np.sqrt(np.diag(self.data.cov))
        columns = np.empty((len(scales), len(self.values)), np.float32)
        np.divide(fields, scales[:, None], out=columns[:, : fields.shape[1]], casting="same_kind")
        columns[:, fields.shape[1] :] = self.noise / scales[:, None]
        outside = np.flatnonzero(self.groups == 1)
        columns[:, outside] = columns[:, outside] @ self.mixing
        columns *= np.sqrt(self.values).astype(np.float32)
        if self.basis is None:
            seen = (self.data.subspace * scales) @ columns
            self.basis = self._diagonalise(self.data.subspace, seen @ seen.T)[0]
        basis = self.basis
        seen = (basis * scales).astype(np.float32) @ columns
        for sweep in range(sweeps + 1):
            basis, spectrum = self._diagonalise(basis, (seen @ seen.T).astype(float))
            seen = (basis * scales).astype(np.float32) @ columns
            white = Whitened(basis, spectrum, seen)
            if sweep < sweeps:
                factors = self._factors(*white.shares())
                factors[outside], turn = 1, self._remix(white, outside)
                self.values = self.values * factors
                for matrix in (columns, seen):
                    matrix *= np.sqrt(factors).astype(np.float32)
                    matrix[:, outside] = matrix[:, outside] @ turn
        self.basis = basis
        return white

    def _diagonalise(self, operator: Array, model: Array) -> tuple[Array, Array]:
        model = model + 1e-7 * np.mean(np.diag(model)) * np.eye(len(model))
        spectrum, rotation = eigh(operator @ self.data.cov @ operator.T, model, check_finite=False)
        return rotation.T @ operator, np.maximum(spectrum, 0)

    def _factors(self, expected: Array, found: Array) -> Array:
        """MacKay's ratio, with a step of the whole group where the barrier holds its members."""
        pull = 2 * self.barriers
        own = (found + pull) / (expected + pull * self.relative)
        total = self._by_group(expected) + 1e-9
        held = self._by_group(expected * pull / (pull + expected)) / total
        return np.clip(own * ((self._by_group(found) + 1e-9) / total) ** held, 0.1, 10)

    def _remix(self, white: Whitened, outside: Array) -> Array:
        """MacKay's ratio for a whole covariance. Returns the map from old columns to new ones."""
        b, pull = white.columns[:, outside].astype(float), 2 * self.barriers[outside]
        found = (b.T * white.spectrum) @ b + np.diag(pull)
        sizes, axes = np.linalg.eigh(b.T @ b + np.diag(pull * self.relative[outside]))
        inverse_root, roots = axes / np.sqrt(sizes) @ axes.T, np.sqrt(self.values[outside])
        ratios, axes = np.linalg.eigh(inverse_root @ found @ inverse_root)
        turn, amplitudes, _ = np.linalg.svd(roots[:, None] * axes * np.sqrt(ratios.clip(0.1, 10)))
        self.values[outside], self.mixing = amplitudes**2, self.mixing @ turn
        return turn * amplitudes / roots[:, None]

    def _by_group(self, values: Array) -> Array:
        return np.bincount(self.groups, values)[self.groups]
