"""Study folders that run the packaged workflow."""

import shutil
from pathlib import Path

from evimeg.errors import InputError

SNAKEFILE = """\
from evimeg.project.folder import workflow_root


include: workflow_root() / "workflow" / "Snakefile"


workflow.default_target = "all"
"""


def workflow_root() -> Path:
    """The folder with `workflow/` and `config/`: the checkout, or the copy in the wheel."""
    library = Path(__file__).resolve().parents[2]
    in_checkout = (library.parent / "Snakefile").is_file() and library.name == "lib"
    return library.parents[1] if in_checkout else library / "evimeg_workflow"


def init_study(folder: Path) -> None:
    """Write a Snakefile and the default configuration. Nothing is ever overwritten."""
    for name in ("Snakefile", "config"):
        if (folder / name).exists():
            raise InputError(f"{folder / name} is already there. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copytree(workflow_root() / "config", folder / "config", copy_function=shutil.copyfile)
    for copied in (folder / "config").glob("**/"):
        copied.chmod(copied.stat().st_mode | 0o200)  # the installation may be read-only
    (folder / "Snakefile").write_text(SNAKEFILE, encoding="utf-8")
