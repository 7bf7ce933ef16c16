"""The gradient and Fisher information of the geometry, with the variances profiled out.

The variances maximise the objective, so the gradient needs no derivative of them. The curvature
does: they adapt to a wrong pose, and a step or a credible region that ignored this would be far
too small.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from evimeg._base import Array
from evimeg.pose.variances import Variances, Whitened

MOST_ADAPTING = 1200  # variances; the others are too small to matter


class Score(NamedTuple):
    """Per sample. After a step s, the log variances `adapting` move by `response @ [1, *s]`.

    Under a perfect model, `dispersion` is one over the number of samples. `patterns` is the
    number of the data's dimensions that the sources take up.
    """

    gradient: Array
    information: Array
    adapting: Array
    response: Array
    dispersion: float
    patterns: float


def score(
    variances: Variances,
    white: Whitened,
    patches: sparse.csr_array,
    slopes: Iterable[Array],
    rigid: int,
) -> Score:
    """Score parameters whose derivatives of the lead field are `slopes`, over the points
    from which `patches` mixes the model's sources.

    Each of the first `rigid` slopes is one parameter. Each of the others is a parameter per
    channel, which changes that channel's row alone.
    """
    w, excess, n_sources = white.operator, white.spectrum - 1, patches.shape[0]
    expected, found = white.shares()
    adapting = np.argsort(-(expected**2) / variances.barriers)[: min(MOST_ADAPTING, 12 * len(w))]
    b = white.columns[:, adapting].astype(float)

    # A slope changes C by w @ change + its transpose; row c alone, by w[:, c] change[c] + its.
    scales = np.sqrt(np.diag(variances.data.cov))[:, None]
    weighted = patches.T * np.sqrt(variances.values[:n_sources])
    currents = weighted.tocsr().astype(np.float32) @ white.columns[:, :n_sources].T
    changes = [scales * ((s / scales).astype(np.float32) @ currents) for s in slopes]
    whole = np.array([w @ change + (w @ change).T for change in changes[:rigid]])
    left, right = np.tile(w.T, (len(changes) - rigid, 1)), np.vstack(changes[rigid:])

    gradient = np.concatenate([np.einsum("kii,i->k", whole, excess) / 2, (left * right) @ excess])
    flat = whole.reshape(rigid, -1)
    between = np.sum((left @ whole) * right, axis=2)
    within = (left @ left.T) * (right @ right.T) + (cross := left @ right.T) * cross.T
    information = np.block([[flat @ flat.T / 2, between], [between.T, within]])

    coupling = np.vstack([np.sum((whole @ b) * b, axis=1) / 2, (left @ b) * (right @ b)])
    barriers = variances.barriers[adapting]
    own = (b.T @ b) ** 2 / 2 + np.diag(barriers)
    pending = (found - expected)[adapting] / 2 + barriers * (1 - variances.relative[adapting])
    factor = cho_factor(own, overwrite_a=True, check_finite=False)
    response = cho_solve(factor, np.column_stack([pending, -coupling.T]), check_finite=False)
    return Score(
        gradient=gradient - coupling @ response[:, 0],
        information=information + coupling @ response[:, 1:],
        adapting=adapting,
        response=response,
        dispersion=float(np.sum(excess**2) / (len(w) * (len(w) + 1))),
        patterns=float(expected[variances.groups == 0].sum()),
    )
