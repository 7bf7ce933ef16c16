"""Put the workflow into the wheel, beside the library."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CarryWorkflow(BuildHookInterface):
    """Everything in workflow/ but the library. Hatch's own `force-include` takes no exception."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        parts = [f"workflow/{path.name}" for path in Path(self.root, "workflow").glob("[!.]*")]
        for name in {"config", "envs", *parts} - {"workflow/lib"}:
            build_data["force_include"][name] = f"evimeg_workflow/{name}"
