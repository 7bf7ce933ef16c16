"""Random numbers that depend on what is drawn, and not on when or where."""

import hashlib
import json

import numpy as np


def generator(seed: int, *identity: str | float) -> np.random.Generator:
    """A stream of its own for each `identity`, such as (subject, array, repeat)."""
    digest = hashlib.sha256(json.dumps(identity).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest, "big")])
