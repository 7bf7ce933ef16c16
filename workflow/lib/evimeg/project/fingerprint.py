"""A hash of the library code that a script uses, so that editing it reruns the right jobs."""

import ast
import hashlib
from functools import cache
from pathlib import Path

LIBRARY = Path(__file__).parents[2]


def fingerprint(*files: Path, library: Path = LIBRARY) -> str:
    """Hash the files and every evimeg module that they import, however indirectly."""
    seen, pending = set(), list(files)
    while pending:
        if (path := pending.pop()) not in seen:
            seen.add(path)
            pending += _imports(path, library)
    digests = sorted(hashlib.sha256(path.read_bytes()).digest() for path in seen)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@cache
def _imports(path: Path, library: Path) -> list[Path]:
    modules = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    stems = [library.joinpath(*name.split(".")) for name in modules if name.startswith("evimeg")]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")]
    return [file for file in files if file.is_file()]
