"""FreeSurfer subject folders and folders of meshes."""

from pathlib import Path

import nibabel as nib
import numpy as np
from scipy.sparse.csgraph import connected_components

from evimeg._base import Array
from evimeg.anatomy.cortex import Cortex
from evimeg.anatomy.head import Head
from evimeg.anatomy.surfaces import BEM_IDS, read_bem_surfaces, read_surface
from evimeg.errors import InputError, reading
from evimeg.geometry import Mesh

HEMISPHERES = ("lh", "rh")


def read_folder(folder: Path) -> tuple[Cortex, Head]:
    """Read whichever of the two layouts `folder` has."""
    if not folder.exists():
        raise InputError(f"{folder}: the anatomy is missing. Give its folder, or 'template'.")
    if (folder / "surf").is_dir():
        return _freesurfer_cortex(folder), _freesurfer_head(folder)
    if any(folder.glob("*white.surf.gii")):
        return _mesh_cortex(folder), _mesh_head(folder)
    raise InputError(
        f"{folder}: this is neither a FreeSurfer subject folder (with surf/lh.white) nor a folder "
        "of meshes (with lh.white.surf.gii or white.surf.gii). Give one of these, or 'template'."
    )


def _freesurfer_cortex(folder: Path) -> Cortex:
    left, right = (read_surface(folder / "surf" / f"{side}.white") for side in HEMISPHERES)
    regions = [_annotation(folder, "lh", len(left)), _annotation(folder, "rh", len(right))]
    return Cortex.from_hemispheres(left, right, np.concatenate(regions))


def _annotation(folder: Path, hemisphere: str, n_vertices: int) -> Array:
    path = folder / "label" / f"{hemisphere}.aparc.annot"
    if not path.exists():
        return np.full(n_vertices, "")
    with reading(path, "a FreeSurfer annotation"):
        labels, _, names = nib.freesurfer.read_annot(path)
    if len(labels) != n_vertices:
        raise InputError(
            f"{path}: it labels {len(labels)} vertices, but the white surface has {n_vertices}. "
            "Make the annotation again for this surface, or remove it."
        )
    # A vertex without a label has -1, which picks the name appended here.
    return np.array([f"{name.decode()}-{hemisphere}" for name in [*names, b"unknown"]])[labels]


def _freesurfer_head(folder: Path) -> Head:
    bem, surfaces = folder / "bem", {}
    for name, stem in zip(BEM_IDS, ("inner_skull", "outer_skull", "outer_skin"), strict=True):
        patterns = (f"{stem}.surf", f"flash/{stem}.surf", f"watershed/*_{stem}_surface")
        found = [
            path for pattern in patterns for path in sorted(bem.glob(pattern)) if path.exists()
        ]
        if found:
            surfaces[name] = read_surface(found[0])
    for path in [*sorted(bem.glob("*-bem.fif"), reverse=True), *bem.glob("*-head.fif")]:
        if len(surfaces) < len(BEM_IDS):
            surfaces = read_bem_surfaces(path) | surfaces
    if "inner_skull" not in surfaces:
        raise InputError(
            f"{folder}: the inner skull is missing (bem/inner_skull.surf or bem/*-bem.fif). "
            "Make it with 'mne watershed_bem'."
        )
    return Head.complete(**surfaces)


def _mesh_cortex(folder: Path) -> Cortex:
    whole, halves = folder / "white.surf.gii", [folder / f"{h}.white.surf.gii" for h in HEMISPHERES]
    if whole.exists() and not all(path.exists() for path in halves):
        return Cortex.from_hemispheres(*_split(whole))
    return Cortex.from_hemispheres(read_surface(halves[0]), read_surface(halves[1]))


def _split(path: Path) -> tuple[Mesh, Mesh]:
    """Split into hemispheres: by piece where they are apart, otherwise at the midline."""
    mesh = read_surface(path)
    if np.ptp(mesh.vertices[:, 0]) < 0.55 * np.ptp(mesh.vertices[:, 1]):
        raise InputError(
            f"{path}: the surface is too narrow to hold both hemispheres. "
            "Give both in this file, or one each in lh.white.surf.gii and rh.white.surf.gii."
        )
    x = mesh.vertices[:, 0] - mesh.centroid[0]
    _, piece = connected_components(mesh.adjacency, directed=False)
    share_left = (np.bincount(piece, x < 0) / np.bincount(piece))[piece]
    left = np.where(np.abs(share_left - 0.5) > 0.3, share_left > 0.5, x < 0)
    return mesh.part(left), mesh.part(~left)


def _mesh_head(folder: Path) -> Head:
    paths = {name: folder / f"{name}.surf.gii" for name in BEM_IDS}
    wanted = [name for name in paths if name == "inner_skull" or paths[name].exists()]
    return Head.complete(**{name: read_surface(paths[name]) for name in wanted})
