"""Keeping sensors out of the head."""

import numpy as np
from scipy.spatial import KDTree

from evimeg._base import Array
from evimeg.anatomy import Head
from evimeg.geometry.radial import resample


class Scalp:
    """Signed distances to the scalp, by the tangent plane at the nearest of many vertices."""

    def __init__(self, head: Head) -> None:
        self._mesh = resample(head.scalp, head.centre, 8000)
        self._tree = KDTree(self._mesh.vertices)

    def clearance(self, points: Array) -> tuple[Array, Array]:
        """Each point's height above the scalp, and the direction (n, 3) in which it grows."""
        nearest = self._tree.query(points)[1]
        normals = self._mesh.normals[nearest]
        return np.sum((points - self._mesh.vertices[nearest]) * normals, axis=1), normals
