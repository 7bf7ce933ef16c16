"""Meshes, rigid transforms and the functions defined on them."""

from evimeg.geometry.mesh import Mesh
from evimeg.geometry.transforms import Transform

__all__ = ["Mesh", "Transform"]
