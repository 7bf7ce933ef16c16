"""Time and memory of each stage at 8196 sources and at ten times as many.

The template under 64 OPMs, on one thread. Memory is the peak that a stage allocates through
Python and NumPy; the workflow's benchmark files under logs/ give whole jobs' resident memory.
"""

import tracemalloc
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import TypeVar

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from evimeg.anatomy import read_anatomy
from evimeg.forward import forward_model
from evimeg.geometry import Mesh
from evimeg.inverse import METHODS, Problem, invert
from evimeg.recordings import generate_array

Result = TypeVar("Result")

SIZES = (8196, 81960)


def stages(n_sources: int) -> pd.DataFrame:
    """A row per stage. Each runs twice, because tracing memory slows it."""
    rows = {}

    def run(name: str, task: Callable[[], Result]) -> Result:
        tracemalloc.start()
        task()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        start = perf_counter()
        result = task()
        rows[name] = {"s": perf_counter() - start, "MB": peak / 1e6}
        return result

    anatomy = run("anatomy", lambda: read_anatomy("template", n_sources))
    sources, sensors = anatomy.sources, generate_array("opm64", anatomy)
    dipoles = sources.positions, sources.normals
    leadfield = run("leadfield", lambda: forward_model(anatomy.head, *dipoles).leadfield(sensors))

    rng = np.random.default_rng(0)
    active = np.linalg.norm(sources.positions - [0.046, -0.022, 0.05], axis=1).argmin()
    data = leadfield[:, [active]] @ rng.standard_normal((1, 16))
    data = data / data.std() + rng.standard_normal(data.shape)

    def solve(method: str) -> object:
        uncached = Mesh(sources.positions, sources.mesh.triangles)
        return invert(method, Problem.from_arrays(leadfield, uncached, data))

    for method in METHODS:
        run(method, partial(solve, method))
    table = pd.DataFrame(rows).T
    table.loc["all"] = {"s": table["s"].sum(), "MB": table["MB"].max()}
    return table


def main() -> None:
    """Print the table."""
    with threadpool_limits(1):
        stages(1000)  # compiles the kernels
        small, large = map(stages, SIZES)
    table = pd.concat({SIZES[0]: small, SIZES[1]: large, "ratio": large / small}, axis=1)
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
