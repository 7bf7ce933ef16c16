"""JSON schemas applied with defaults and with messages that say what to write instead."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator

from evimeg.errors import suggestion

Schema = dict[str, Any]


def read_schema(path: str | Path) -> Schema:
    """Read a schema written in YAML."""
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # every cluster job reads the schemas
    return yaml.load(Path(path).read_text(encoding="utf-8"), loader)


def with_defaults(value: Any, schema: Schema) -> Any:
    """A copy of `value` with every missing key filled in, at every depth."""
    if "properties" not in schema or not isinstance(value, Mapping | None):
        return deepcopy(value)
    filled = dict(value or {})
    for key, part in schema["properties"].items():
        filled[key] = with_defaults(filled.get(key, part.get("default")), part)
    return filled


def faults(value: Any, schema: Schema) -> Iterator[str]:
    """A sentence for each way in which `value` breaks the schema."""
    for error in Draft202012Validator(schema).iter_errors(value):
        path = [key for key in error.absolute_path if isinstance(key, str)]
        name, part = ".".join(path), dict(error.schema)
        if error.validator == "additionalProperties":
            for key in set(error.instance) - set(part["properties"]):
                hint = suggestion(str(key), part["properties"])
                yield f"'{'.'.join([*path, str(key)])}' is not a known key. {hint}"
        elif error.validator == "required":
            yield f"{error.message.split()[0]} is empty. Fill it in."
        elif error.validator == "enum":
            hint = suggestion(str(error.instance), part["enum"])
            yield f"'{name}' cannot be {error.instance!r}. {hint}"
        elif error.validator == "pattern":
            yield f"'{name}' cannot be {error.instance!r}. {part['description']}"
        else:
            yield f"'{name}': {error.message}. {part.get('description', '')}".strip()
