"""Makes Numba treat a damaged file in its cache as absent.

A full disk or a crash can leave a truncated file there, on which Numba raises an error in every
later run. Taken as absent, the function is compiled again and the file is replaced. PyTensor and
nutpie keep their compiled functions in caches of the same kind, which are mended alike.
"""

from __future__ import annotations

import functools
import pickle
from collections.abc import Callable
from typing import Any

# What `pickle` raises on a truncated or overwritten stream.
_DAMAGE = (pickle.UnpicklingError, EOFError, IndexError, KeyError, TypeError, ValueError)


@functools.cache
def forgive_damaged_caches() -> None:
    """From now on, in this process. Numba has no public way to ask for this."""
    from numba.core.caching import IndexDataCacheFile

    for name, absent in (("_load_index", dict), ("_load_data", lambda: None)):
        if hasattr(IndexDataCacheFile, name):
            setattr(IndexDataCacheFile, name, _forgiving(getattr(IndexDataCacheFile, name), absent))


def _forgiving(load: Callable[..., Any], absent: Callable[[], Any]) -> Callable[..., Any]:
    @functools.wraps(load)
    def forgiving(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except _DAMAGE:
            return absent()

    return forgiving
