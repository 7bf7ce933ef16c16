"""One self-contained page with every table and figure."""

import base64
import csv
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import yaml


def write_report(
    path: Path, files: Iterable[Path], template: Path, captions: Path, config: Mapping[str, Any]
) -> None:
    """Show `files`, which lie below the page's folder, in order and with a section per folder.

    `captions` maps patterns of file names to text; the first match counts.
    """
    patterns = yaml.safe_load(captions.read_text(encoding="utf-8"))
    sections = [
        (folder.relative_to(path.parent).parts, _items(list(group), patterns))
        for folder, group in groupby(files, key=lambda file: file.parent)
    ]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    page = environment.from_string(template.read_text(encoding="utf-8")).generate(
        sections=sections,
        version=version("evimeg"),
        settings=yaml.safe_dump(dict(config), sort_keys=False, default_flow_style=None),
    )
    with path.open("w", encoding="utf-8") as file:
        file.writelines(page)


def _items(files: list[Path], patterns: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    """Lazily, so that only one figure is in memory at a time."""
    for file in files:
        caption = next(text for pattern, text in patterns.items() if file.match(pattern))
        item: dict[str, Any] = {"name": file.name, "caption": caption}
        if file.suffix == ".png":
            yield item | {"image": base64.b64encode(file.read_bytes()).decode()}
        else:
            with file.open(encoding="utf-8", newline="") as table:
                header, *rows = csv.reader(table, delimiter="\t")
            yield item | {"header": header, "rows": rows}
