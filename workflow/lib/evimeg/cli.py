"""The `evimeg` command."""

import argparse
import sys
from importlib.metadata import version
from pathlib import Path

from evimeg.errors import InputError
from evimeg.project.folder import init_study


def main(argv: list[str] | None = None) -> None:
    """Run the command line."""
    parser = argparse.ArgumentParser(prog="evimeg", description="MEG source imaging by evidence.")
    parser.add_argument("--version", action="version", version=version("evimeg"))
    commands = parser.add_subparsers(dest="command", required=True)
    init = commands.add_parser("init", help="write a study folder that runs the workflow")
    init.add_argument("folder", type=Path, metavar="DIR")
    folder = parser.parse_args(argv).folder
    try:
        init_study(folder)
    except (InputError, OSError) as error:
        sys.exit(f"Error: {error}")
    print(f"Wrote {folder}. List your data in its config/*.tsv, then run 'snakemake -c all' there.")
