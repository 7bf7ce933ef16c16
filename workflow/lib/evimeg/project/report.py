"""A self-contained page of tables and figures."""

import base64
import csv
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import yaml

from evimeg import __version__
from evimeg.project.cells import unguarded
from evimeg.project.provenance import RESULTS, history


def write_report(
    path: Path, files: Iterable[Path], template: Path, captions: Path, config: Mapping[str, Any]
) -> None:
    """Show `files`, which lie below the page's folder, in order and with a section per folder.

    Those beside the page come first, and other pages are linked. `captions` maps patterns of file
    names to text; the first match counts.
    """
    patterns = yaml.safe_load(captions.read_text(encoding="utf-8"))
    files = list(dict.fromkeys(files))
    folders: dict[tuple[str, ...], list[Path]] = {(): []}
    for file in files:
        if file.suffix != ".html":
            folders.setdefault(file.parent.relative_to(path.parent).parts, []).append(file)
    first = _items(folders.pop(()), patterns)
    chapters: dict[str, list[tuple[str, Iterator[dict[str, Any]]]]] = {}
    for (name, *below), shown in folders.items():
        sections = chapters.setdefault(name, [])
        sections.insert(len(sections) if below else 0, (" / ".join(below), _items(shown, patterns)))

    steps = history(files)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string(template.read_text(encoding="utf-8")).generate(
        part="" if path.parent.name == RESULTS.name else path.parent.name,
        first=first,
        chapters=chapters,
        pages={
            file.parent.name: quote(os.path.relpath(file, path.parent))
            for file in files
            if file.suffix == ".html"
        },
        versions=sorted({step["versions"]["evimeg"] for step in steps} | {__version__}),
        seeds=sorted({step["settings"].get("seed") for step in steps} - {None}),
        settings=yaml.safe_dump(dict(config), sort_keys=False, default_flow_style=None),
    )
    with path.open("w", encoding="utf-8") as stream:
        stream.writelines(page)


def _items(files: list[Path], patterns: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    """Lazily, so that only one figure is in memory at a time."""
    for file in files:
        caption = next(text for pattern, text in patterns.items() if file.match(pattern))
        item: dict[str, Any] = {"name": file.name, "caption": caption}
        if file.suffix == ".png":
            yield item | {"image": base64.b64encode(file.read_bytes()).decode()}
        else:
            with file.open(encoding="utf-8", newline="") as table:
                header, *rows = ([*map(unguarded, r)] for r in csv.reader(table, delimiter="\t"))
            yield item | {"header": header, "rows": rows}
