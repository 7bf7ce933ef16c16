"""Real regular solid harmonics, by recurrence in Cartesian coordinates.

With R[l, m] = r^l P[l, m](cos θ) exp(i m φ) / (l + m)!, a derivative is one step down:
∂z R[l, m] = R[l-1, m],  (∂x + i ∂y) R[l, m] = -R[l-1, m+1],  (∂x - i ∂y) R[l, m] = R[l-1, m-1].
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import factorial

from evimeg._base import Array


def harmonics(points: Array, order: int) -> Array:
    """The harmonics of degrees 1 to `order` at points (n, 3), shape (order (order + 2), n).

    They are Schmidt semi-normalised: a degree's squares sum to one on the unit sphere.
    """
    return np.vstack([_real(terms) for terms in _degrees(points, order)][1:])


def harmonic_slopes(points: Array, directions: Array, order: int) -> Array:
    """The derivatives of `harmonics` along a direction (n, 3) at each point."""
    across, along = directions[:, 0] + 1j * directions[:, 1], directions[:, 2]
    slopes = np.empty((order * (order + 2), len(points)))
    for degree, below in enumerate(_degrees(points, order - 1), start=1):
        terms = np.zeros((degree + 3, len(points)), complex)  # m = -1 ... degree + 1
        terms[1 : degree + 1] = below
        terms[0] = -terms[2].conj()
        slope = along * terms[1:-1] + (across * terms[:-2] - across.conj() * terms[2:]) / 2
        slopes[degree**2 - 1 : degree * (degree + 2)] = _real(slope)
    return slopes


def _degrees(points: Array, order: int) -> Iterator[Array]:
    """R[l, 0..l] for l = 0 ... order."""
    x, y, z = points.T
    previous, current = np.zeros((0, len(x)), complex), np.ones((1, len(x)), complex)
    yield current
    for degree in range(1, order + 1):
        m = np.arange(degree)[:, None]
        rising = (2 * degree - 1) * z * current
        rising[:-1] -= (x * x + y * y + z * z) * previous
        sectoral = (x + 1j * y) * current[-1] / (2 * degree)
        previous, current = current, np.vstack([rising / (degree**2 - m**2), sectoral])
        yield current


def _real(terms: Array) -> Array:
    degree, m = len(terms) - 1, np.arange(len(terms))[:, None]
    scaled = terms * np.sqrt(np.where(m, 2, 1) * factorial(degree + m) * factorial(degree - m))
    return np.vstack([scaled.real, scaled[1:].imag])
