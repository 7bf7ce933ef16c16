"""What every job does around its work."""

import gc
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from evimeg.errors import InputError
from evimeg.project import provenance


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Log progress and warnings to `path`. Bad input ends the job with one plain message.

    In a workflow's script, it also records what made the job's outputs.
    """
    job = getattr(sys.modules["__main__"], "snakemake", None)
    if job:
        gc.freeze()  # what was imported stays
        gc.set_threshold(700)  # Python's default
    logging.basicConfig(
        filename=path,
        filemode="w",
        encoding="utf-8",
        format="%(asctime)s %(levelname)s %(message)s",
        force=True,
    )
    logging.captureWarnings(True)
    log = logging.getLogger("evimeg")
    log.setLevel(logging.INFO)
    log.info("Started")
    try:
        provenance.forget(job.output if job else ())
        yield
        if job:
            provenance.record(job.rule, dict(job.params.items()), job.input, job.output)
    except InputError as error:
        log.error("%s", error)
        sys.exit(f"\nError: {error}\n")
    except Exception:
        log.exception("Failed")
        raise
    log.info("Done")


def as_fields(section: Mapping[str, Any]) -> dict[str, Any]:
    """A section of the configuration as the arguments of a frozen dataclass."""
    return {key: _frozen(item) for key, item in section.items()}


def _frozen(item: Any) -> Any:
    if isinstance(item, Mapping):
        return as_fields(item)
    return tuple(item) if isinstance(item, list) else item
