"""MNE's coil definitions: how each sensor type integrates the field."""

from functools import cache

import numpy as np

from evimeg._base import Array, package_file
from evimeg.errors import InputError

ROUGH, ACCURATE = 0, 2  # a point per loop, and the level that MNE's own forward models use


def coil_points(coil_type: int, accuracy: int = ACCURATE) -> tuple[Array, Array]:
    """Offsets (k, 3) and weighted directions (k, 3) in the coil's own frame."""
    try:
        return _definitions().get((coil_type, accuracy)) or _definitions()[coil_type, ACCURATE]
    except KeyError:
        raise InputError(
            f"MNE defines no coil of type {coil_type}. Set the channels' coil_type to one in "
            "its coil_def.dat, or mark them bad."
        ) from None


@cache
def _definitions() -> dict[tuple[int, int], tuple[Array, Array]]:
    text = package_file("mne", "data/coil_def.dat").read_text()
    rows = (line.split() for line in text.splitlines() if line.strip() and line[0] != "#")
    definitions = {}
    for _, coil_type, accuracy, n_points, *_ in rows:
        table = np.array([next(rows) for _ in range(int(n_points))], float)
        weights, offsets, directions = np.split(table, [1, 4], axis=1)
        lengths = np.linalg.norm(directions, axis=1, keepdims=True)
        definitions[int(coil_type), int(accuracy)] = offsets, weights * directions / lengths
    return definitions
