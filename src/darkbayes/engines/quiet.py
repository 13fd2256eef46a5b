"""Keeps the libraries' notices about themselves out of a healthy run."""

import contextlib
import warnings
from collections.abc import Iterator
from types import ModuleType

_NOTICES = (
    r"\s*ArviZ is undergoing a major refactor",
    "PyTensor could not link to a BLAS installation",
    "Cannot cache compiled function",
    "Loop fusion failed",
)


@contextlib.contextmanager
def without_notices() -> Iterator[None]:
    """Hide those warnings, and no others."""
    with warnings.catch_warnings():
        for notice in _NOTICES:
            warnings.filterwarnings("ignore", notice)
        yield


def import_arviz() -> ModuleType:
    """ArviZ, in whichever major version is installed."""
    with without_notices():
        import arviz

    return arviz
