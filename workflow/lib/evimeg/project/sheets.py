"""Sheets as spreadsheets save them, read as text and checked against a schema."""

import codecs
import csv
import io
from pathlib import Path
from typing import Any

from evimeg.errors import InputError, reading, suggestion
from evimeg.project.schema import Schema, faults

Row = dict[str, Any]

EMPTY = {"", "n/a"}


def read_sheet(path: Path, schema: Schema) -> tuple[dict[int, Row], list[str]]:
    """The sound rows by line number, without their empty cells, and the faults of the others."""
    columns = schema["properties"]
    lines = _lines(path)
    start = next((i for i, (_, cells) in enumerate(lines) if "subject" in map(str.lower, cells)), 0)
    if not lines:
        return {}, []
    header = [cell.lower() for cell in lines[start][1]]
    if found := _header_faults(header, schema):
        return {}, [f"{path}, line {lines[start][0]}: {fault}" for fault in found]

    rows = {}
    for number, cells in lines[start + 1 :]:
        row = {
            name: _number(cell) if columns[name]["type"] == "number" else cell
            for name, cell in zip(header, cells, strict=False)
            if name and cell.lower() not in EMPTY
        }
        wrong = list(dict.fromkeys(faults(row, schema)))
        if stray := [cell for i, cell in enumerate(cells) if cell and not any(header[i : i + 1])]:
            wrong = [f"'{stray[0]}' is under no column name. Look for an extra separator."]
        found += [f"{path}, line {number}: {fault}" for fault in wrong]
        if not wrong:
            rows[number] = row
    return rows, found


def _lines(path: Path) -> list[tuple[int, list[str]]]:
    """The trimmed cells of each line that is neither empty nor a comment."""
    with reading(path, "a sheet"):
        text = _decode(path, path.read_bytes())
        header = next(filter(_is_header, text.splitlines()), text[:200])
        delimiter = max("\t;,", key=header.count)
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, strict=True)
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    return [(number, cells) for number, cells in rows if any(cells) and cells[0][:1] != "#"]


def _is_header(line: str) -> bool:
    return any("subject" in [cell.strip(' "') for cell in line.lower().split(d)] for d in "\t;,")


def _decode(path: Path, content: bytes) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the text is not UTF-8, and its code page cannot be told. "
            "Save the sheet as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: this is not UTF-8 text. Save it as tab-separated UTF-8.")
    return text


def _header_faults(header: list[str], schema: Schema) -> list[str]:
    named, columns = [name for name in header if name], schema["properties"]
    found = [
        f"'{n}' is not a known column. {suggestion(n, columns)}" for n in named if n not in columns
    ]
    found += [f"the column '{n}' is there twice. Keep one." for n in columns if named.count(n) > 1]
    missing = [name for name in schema["required"] if name not in named]
    return found or [f"the column '{name}' is missing. Add it." for name in missing]


def _number(cell: str) -> float | str:
    """Times are in seconds, so a comma can only be a decimal one."""
    try:
        number = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return cell
    return number if abs(number) < float("inf") else cell
