"""Where compiled PyMC models are kept between runs, and under which names."""

from __future__ import annotations

import functools
import hashlib
import io
import os
import sys
import types
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import platformdirs

_PACKAGE = Path(__file__).parents[2]

# Numba adds its own version, Python's and the processor's features to every key.
_LIBRARIES = ("pymc", "pytensor", "numpy", "scipy")
_KNOWN_MODULES = {"darkbayes", "cloudpickle", "numpy", *sys.stdlib_module_names}


class Recipe(NamedTuple):
    """Something to compile, `pickled`. It is `lasting` if none of its code is a user's.

    A user's code may import or read anything, so no key could say when its compiled form is stale.
    """

    pickled: bytes
    lasting: bool

    @classmethod
    def of(cls, content: object) -> Recipe:
        pickler = _WatchfulPickler(stream := io.BytesIO())
        pickler.dump(content)
        return cls(stream.getvalue(), not pickler.met_foreign_code)

    @property
    def marker(self) -> Path | None:
        """The file beside which Numba keeps the compiled form; None if it is not to be kept."""
        if not self.lasting:
            return None
        folder = os.environ.get("DARKBAYES_CACHE") or platformdirs.user_cache_dir("darkbayes")
        key = hashlib.sha256(_installation() + self.pickled).hexdigest()[:32]
        return Path(folder).absolute() / f"compiled_{key}"

    @property
    def is_kept(self) -> bool:
        """Whether an earlier run has compiled it."""
        return self.marker is not None and os.access(self.marker, os.R_OK)


class _WatchfulPickler(cloudpickle.Pickler):  # type: ignore[misc]
    met_foreign_code = False

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, types.FunctionType | type | types.ModuleType):
            module = obj.__name__ if isinstance(obj, types.ModuleType) else obj.__module__
            source = obj.__code__.co_filename if isinstance(obj, types.FunctionType) else ""
            # `exec` gives its functions any module that it likes, and a file such as <string>.
            if str(module).partition(".")[0] not in _KNOWN_MODULES or source == "<string>":
                self.met_foreign_code = True
        return super().reducer_override(obj)


@functools.cache
def _installation() -> bytes:
    """A digest of darkbayes's whole source and of the libraries that turn it into code."""
    digest = hashlib.sha256(repr([version(name) for name in _LIBRARIES]).encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()
