"""The field of a current dipole in a spherical conductor (Sarvas 1987)."""

import numpy as np

from evimeg._base import Array, compiled
from evimeg.recordings.sensors import Quadrature

MU0_OVER_4PI = 1e-7
_BLOCK = 512  # dipoles at a time: their coordinates stay in the first-level cache


def sarvas(coils: Quadrature, centres: Array, positions: Array, moments: Array) -> Array:
    """What each coil reads from each dipole, (n_coils, n_dipoles).

    `centres` is one sphere centre or one per coil. `positions` and `moments` are (3, n_dipoles)
    and contiguous, which is what lets the loop over dipoles run in vector registers.
    """
    n_coils = len(coils.starts) - 1
    fields = np.zeros((n_coils, positions.shape[1]))
    centres = np.ascontiguousarray(np.broadcast_to(centres, (n_coils, 3))).copy()
    _accumulate(*coils, centres, positions, moments, fields)
    return fields


def by_coordinate(vectors: Array) -> Array:
    """Turn (n, 3) into the layout that `sarvas` takes."""
    return np.array(vectors.T, dtype=float, order="C")


@compiled
def _accumulate(
    points: Array,
    directions: Array,
    starts: Array,
    centres: Array,
    positions: Array,
    moments: Array,
    fields: Array,
) -> None:
    for first in range(0, positions.shape[1], _BLOCK):
        block = slice(first, first + _BLOCK)
        x, y, z = positions[0, block], positions[1, block], positions[2, block]
        qx, qy, qz = moments[0, block], moments[1, block], moments[2, block]
        for coil in range(len(centres)):
            cx, cy, cz = centres[coil]
            field = fields[coil, block]
            for point in range(starts[coil], starts[coil + 1]):
                rx, ry, rz = points[point, 0] - cx, points[point, 1] - cy, points[point, 2] - cz
                ex, ey, ez = directions[point]
                r = np.sqrt(rx * rx + ry * ry + rz * rz)
                r_e = rx * ex + ry * ey + rz * ez
                for d in range(len(field)):
                    sx, sy, sz = x[d] - cx, y[d] - cy, z[d] - cz
                    mx = qy[d] * sz - qz[d] * sy
                    my = qz[d] * sx - qx[d] * sz
                    mz = qx[d] * sy - qy[d] * sx
                    ax, ay, az = rx - sx, ry - sy, rz - sz
                    a2 = ax * ax + ay * ay + az * az
                    a = np.sqrt(a2)
                    a_r = ax * rx + ay * ry + az * rz
                    a_e = ax * ex + ay * ey + az * ez
                    f = a * (r * a + a_r)
                    # a times the slope of f along e, so that one division serves both terms
                    slope = a2 * (a / r + 1) * r_e + (a2 + 2 * r * a + a_r) * a_e
                    m_e, m_r = mx * ex + my * ey + mz * ez, mx * rx + my * ry + mz * rz
                    field[d] += MU0_OVER_4PI * (a * f * m_e - m_r * slope) / (a * f * f)
