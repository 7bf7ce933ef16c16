"""The simulated studies as the workflow sees them: their jobs, tables and figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Plan:
    """A job for each of `parts` calls the study's `run` with `settings` and stores `tables`.

    The table "metrics" and the `figures` are results. So is a summary, unless there is none; a
    `pooled` one is also made over all subjects.
    """

    parts: Sequence[str]
    settings: Mapping[str, Any]
    figures: Sequence[str]
    minutes: int
    tables: Sequence[str] = ("metrics",)
    summary: bool = True
    pooled: bool = False


def study_plans(config: Mapping[str, Any]) -> dict[str, Plan]:
    """Every study, by the name of its modules in `studies` and `plots`."""
    given = {name: dict(part) for name, part in config["studies"].items() if name != "run"}
    local, search = given["localisation"], given["array_search"]
    head, recovery = given["head_position"], given["pose_recovery"]
    return {
        "localisation": Plan(
            parts=local.pop("arrays"),
            settings=local | {key: config[key] for key in ("methods", "inversion")},
            figures=("error", "dispersion"),
            minutes=15 + local["repeats"] * len(local["snr_db"]) // 3,
            pooled=True,
        ),
        "field_depth": Plan(["all"], {}, ["field"], minutes=5, summary=False),
        "perturbation": Plan(
            parts=["all"],
            settings=given["perturbation"],
            figures=("gain", "arrays", "models", "spacing"),
            minutes=15 + given["perturbation"]["draws"],
            tables=("metrics", "maps", "traces"),
        ),
        "array_search": Plan(
            parts=search.pop("covariances"),
            settings=search,
            figures=("arc", "volume", "source", "cost"),
            minutes=15 + search["chain_steps"] // 60,
            tables=("metrics", "paths", "peaks"),
        ),
        "head_position": Plan(
            parts=head.pop("bands"),
            settings=head,
            figures=("states", "covariances", "profiles", "maps"),
            minutes=15 + int(2 * head["reach_mm"] / head["step_mm"] + 1) ** 3 // 15,
            tables=("metrics", "posteriors", "matrices", "courses", "spectrum"),
            summary=False,
        ),
        "pose_recovery": Plan(
            parts=recovery.pop("scenarios"),
            settings=recovery,
            figures=("errors", "calibration"),
            minutes=15 + recovery["repeats"] + 20 * recovery["compared"],
            pooled=True,
        ),
    }
