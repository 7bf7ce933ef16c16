"""What every layer shares: the array type, the compiler and the data that packages ship."""

from collections.abc import Callable
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, TypeVar

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Everything that vectorises, but not the flags that assume away infinities and NaNs.
_FASTMATH = {"reassoc", "contract", "arcp", "nsz"}


def compiled(function: Function) -> Function:
    """Compile a loop for one thread, and cache it on disk if any cache folder is writable."""
    options = {"fastmath": _FASTMATH, "error_model": "numpy", "nogil": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def package_file(package: str, name: str) -> Path:
    """Locate a file in an installed package without importing the package."""
    return Path(str(distribution(package).locate_file(f"{package}/{name}")))
