"""Spherical head models for MEG."""

import numpy as np

from evimeg._base import Array
from evimeg.forward.sarvas import by_coordinate, sarvas
from evimeg.geometry import Mesh
from evimeg.geometry.radial import sphere_centre
from evimeg.recordings.sensors import Sensors


class SingleSphere:
    """One sphere, fitted to `surface`, for dipoles at `positions` (n, 3) along `moments` (n, 3)."""

    def __init__(self, surface: Mesh, positions: Array, moments: Array) -> None:
        self._surface = surface
        self._centre = sphere_centre(surface.vertices[surface.areas > 0])
        self._dipoles = by_coordinate(positions), by_coordinate(moments)

    def leadfield(self, sensors: Sensors) -> Array:
        """(n_channels, n_dipoles), per A m."""
        fields = sarvas(sensors.quadrature, self._centres(sensors), *self._dipoles)
        return sensors.compensate(fields)

    def _centres(self, sensors: Sensors) -> Array:
        return self._centre


class LocalSpheres(SingleSphere):
    """A sphere per coil, fitted to the part of the surface near it (Huang et al. 1999)."""

    def _centres(self, sensors: Sensors) -> Array:
        points, areas = self._surface.vertices, self._surface.areas
        return np.array(
            [
                sphere_centre(points, areas / np.sum((points - coil) ** 2, axis=1))
                for coil in sensors.positions
            ]
        )
