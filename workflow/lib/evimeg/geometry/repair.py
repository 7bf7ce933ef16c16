"""Make an imperfect mesh usable without renumbering its vertices."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from evimeg._base import Array
from evimeg.geometry.mesh import Mesh

SMALLEST_PIECE = 0.02  # of the whole area; smaller islands are debris


def repair(mesh: Mesh) -> Mesh:
    """Weld seams, drop degenerate triangles and islands, and wind everything outward.

    Holes and handles stay. Vertices that lose all their triangles stay too, with no area.
    """
    _, first, twin = np.unique(mesh.vertices, axis=0, return_index=True, return_inverse=True)
    triangles = first[twin.ravel()][mesh.triangles]
    corners = np.sort(triangles, axis=1)
    once = np.sort(np.unique(corners, axis=0, return_index=True)[1])
    mesh = Mesh(mesh.vertices, triangles[once[np.diff(corners[once]).all(axis=1)]])

    _, piece = connected_components(mesh.adjacency, directed=False)
    large = np.bincount(piece, mesh.areas) > SMALLEST_PIECE * mesh.areas.sum()
    return _wind_outward(Mesh(mesh.vertices, mesh.triangles[large[piece[mesh.triangles[:, 0]]]]))


def _wind_outward(mesh: Mesh) -> Mesh:
    flip, sheet = _consistent_winding(mesh.triangles, len(mesh))
    arms = mesh.vertices[mesh.triangles[:, 0]] - mesh.centroid
    volumes = np.where(flip, -1, 1) * np.sum(arms * mesh.face_vectors, axis=1)
    flip ^= np.bincount(sheet, volumes)[sheet] < 0
    return Mesh(mesh.vertices, np.where(flip[:, None], mesh.triangles[:, ::-1], mesh.triangles))


def _consistent_winding(triangles: Array, n_vertices: int) -> tuple[Array, Array]:
    """Which triangles to flip so that neighbours agree, and the sheet each belongs to.

    Every triangle has two sides. Linking the sides that meet across each edge leaves two
    components per sheet, of which the lower-numbered one is taken as the front.
    """
    n = len(triangles)
    start, end = triangles.ravel().astype(np.int64), np.roll(triangles, -1, axis=1).ravel()
    key = np.minimum(start, end) * n_vertices + np.maximum(start, end)
    order = np.argsort(key, kind="stable")
    _, first, count = np.unique(key[order], return_index=True, return_counts=True)
    one, other = order[first[count == 2]], order[first[count == 2] + 1]
    clash = start[one] == start[other]
    rows = np.concatenate([one // 3, one // 3 + n])
    columns = np.concatenate([other // 3 + n * clash, other // 3 + n * ~clash])
    sides = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(2 * n, 2 * n))
    front, back = connected_components(sides, directed=False)[1].reshape(2, n)
    return back < front, np.minimum(front, back)
