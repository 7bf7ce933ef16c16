"""Source spaces and source estimates as MNE holds them."""

import mne
import numpy as np
from mne.io.constants import FIFF

from evimeg._base import Array
from evimeg.anatomy.cortex import Cortex
from evimeg.anatomy.subject import Anatomy


def to_source_spaces(anatomy: Anatomy, subject: str) -> mne.SourceSpaces:
    """The two surface source spaces, with each source's patch normal."""
    sources, spaces = anatomy.sources, []
    codes = (FIFF.FIFFV_MNE_SURF_LEFT_HEMI, FIFF.FIFFV_MNE_SURF_RIGHT_HEMI)
    for code, full_side, side in zip(codes, anatomy.cortex.sides, sources.sides, strict=True):
        surface, used = anatomy.cortex.mesh.part(full_side), sources.numbers[side]
        normals = surface.normals.copy()
        normals[used] = sources.normals[side]
        used_triangles = used[sources.mesh.part(side).triangles]
        spaces.append(
            dict.fromkeys(("dist", "dist_limit", "nearest", "nearest_dist", "pinfo", "patch_inds"))
            | {
                "type": "surf",
                "id": code,
                "coord_frame": FIFF.FIFFV_COORD_MRI,
                "subject_his_id": subject,
                "np": len(surface),
                "rr": surface.vertices,
                "nn": normals,
                "ntri": len(surface.triangles),
                "tris": surface.triangles,
                "nuse": len(used),
                "vertno": used,
                "inuse": np.isin(np.arange(len(surface)), used).astype(int),
                "nuse_tri": len(used_triangles),
                "use_tris": used_triangles,
            }
        )
    return mne.SourceSpaces(spaces)


def to_source_estimate(sources: Cortex, values: Array, times: Array) -> mne.SourceEstimate:
    """Wrap `values` (n_sources, n_times) at evenly spaced `times`."""
    step = times[1] - times[0] if len(times) > 1 else 1e-3
    numbers = [sources.numbers[side] for side in sources.sides]
    return mne.SourceEstimate(values, numbers, tmin=times[0], tstep=step)
