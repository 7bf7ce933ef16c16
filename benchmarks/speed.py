"""The shell's lead field and EBB's evidence at a new pose, against MNE's forward solution.

Everything runs on one thread, on the template with 8196 sources. MNE's BEM solution and the
shell's source terms are ready beforehand, as both would be during a pose search.
"""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import mne
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from evimeg.anatomy import Anatomy, read_anatomy
from evimeg.anatomy.export import to_source_spaces
from evimeg.forward import BoundaryElements, ForwardModel, forward_model
from evimeg.geometry import Transform
from evimeg.geometry.radial import resample
from evimeg.inverse import InversionSettings, Problem
from evimeg.inverse.bayes import evidence
from evimeg.inverse.ebb import ebb_prior
from evimeg.recordings import Sensors
from evimeg.recordings.arrays import ctf_helmet, opm_patch

ROUNDS = 5
POSES = 20  # per round, for each of our two timings
N_MODES = 16


def seconds(task: Callable[[Sensors], object], sensors: Sensors) -> float:
    """Time one call."""
    start = perf_counter()
    task(sensors)
    return perf_counter() - start


def compare(
    sensors: Sensors, anatomy: Anatomy, shell: ForwardModel, bem: mne.bem.ConductorModel
) -> dict[str, float]:
    """Median times over interleaved rounds, so that a busy machine slows all three alike."""
    rng, settings = np.random.default_rng(0), InversionSettings()
    spaces, mesh = to_source_spaces(anatomy, "template"), anatomy.sources.mesh
    data = shell.leadfield(sensors)[:, [5000]] @ rng.standard_normal((1, N_MODES))
    data = data / data.std() + rng.standard_normal(data.shape)
    fixed = Problem.from_arrays(shell.leadfield(sensors), mesh, data)

    def baseline(posed: Sensors) -> mne.Forward:
        return mne.make_forward_solution(posed.to_info(), None, spaces, bem, verbose="error")

    def scored(posed: Sensors) -> float:
        problem = replace(fixed, leadfield=shell.leadfield(posed))
        return evidence(problem, [ebb_prior(problem, settings)]).free_energy

    def posed() -> Sensors:
        shift, turn = rng.normal(0, 0.001, 3), rng.normal(0, 0.01, 3)
        return sensors.moved(Transform.motion(shift, turn, about=anatomy.head.centre))

    ours, theirs = shell.leadfield(sensors), baseline(sensors)["sol"]["data"]
    theirs = np.einsum("cdk,dk->cd", theirs.reshape(len(sensors), -1, 3), anatomy.sources.normals)
    scored(sensors)  # nothing is compiled while the clock runs
    times: list[list[float]] = [[], [], []]
    for _ in range(ROUNDS):
        times[0] += [seconds(baseline, posed())]
        times[1] += [seconds(shell.leadfield, posed()) for _ in range(POSES)]
        times[2] += [seconds(scored, posed()) for _ in range(POSES)]
    slow, leadfield, with_evidence = (1000 * float(np.median(column)) for column in times)
    return {
        "mne_ms": slow,
        "shell_ms": leadfield,
        "shell_ratio": slow / leadfield,
        "with_ebb_ms": with_evidence,
        "with_ebb_ratio": slow / with_evidence,
        "difference_percent": 100 * float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)),
    }


def main() -> None:
    """Print the table."""
    anatomy = read_anatomy("template", 8196)
    head, dipoles = anatomy.head, (anatomy.sources.positions, anatomy.sources.normals)
    bem = BoundaryElements([resample(head.inner_skull, head.centre, 2562)], *dipoles).solution
    shell, ctf = forward_model(head, *dipoles), ctf_helmet(anatomy)
    arrays = {
        "13 point sensors": opm_patch(anatomy),
        "275 point sensors": Sensors.oriented(ctf.positions, ctf.axes[:, 2]),
        "275 CTF gradiometers": ctf,
    }
    with threadpool_limits(1):
        rows = {name: compare(sensors, anatomy, shell, bem) for name, sensors in arrays.items()}
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    main()
