"""Study folders that run the packaged workflow."""

import shutil
from pathlib import Path

from evimeg import __version__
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


def installed_workflow(marker: Path) -> Path:
    """The installed `workflow/`, for a module whose own files lie in a repository or on the web.

    `marker` is that source's `evimeg/__init__.py`, whose version must be the installed one.
    """
    if f'__version__ = "{__version__}"' not in marker.read_text(encoding="utf-8"):
        raise InputError(
            f"the evimeg module is of another version than the installed library, {__version__}. "
            "Install the library from the module's repository and tag."
        )
    return workflow_root() / "workflow"


def init_study(folder: Path) -> None:
    """Write a Snakefile, the default configuration and the profiles. Nothing is overwritten."""
    copies = {"config": "config", "profiles": "workflow/profiles"}
    for name in ("Snakefile", *copies):
        if (folder / name).exists():
            raise InputError(f"{folder / name} is already there. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, source in copies.items():
        shutil.copytree(workflow_root() / source, folder / name, copy_function=shutil.copyfile)
        for copied in (folder / name).glob("**/"):
            copied.chmod(copied.stat().st_mode | 0o200)  # the installation may be read-only
    (folder / "Snakefile").write_text(SNAKEFILE, encoding="utf-8")
