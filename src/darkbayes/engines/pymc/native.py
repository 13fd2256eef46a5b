"""A candidate's PyMC model as machine code, for nutpie and for the bridge.

Importing PyMC and compiling take far longer than a small check's sampling. So the log density
becomes one C function, which Numba keeps on disk and a later run loads without PyMC.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import pickle
import types
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import carray
from numba.core.errors import NumbaWarning, TypingError
from numba.types import CPointer, double, int64, uint64, voidptr

from darkbayes.core.numba_cache import forgive_damaged_caches
from darkbayes.core.types import Floats
from darkbayes.engines.boundary import LOG_OVERFLOW
from darkbayes.engines.protocol import SamplerRun, SamplerSettings
from darkbayes.engines.pymc.cache import Recipe
from darkbayes.engines.pymc.nuts import CompiledPyMCModel, run_nuts

# The signatures that nutpie calls: of the log density, and of what it records for each draw.
_LOG_DENSITY = int64(uint64, CPointer(double), CPointer(double), CPointer(double), voidptr)
_RECORD = int64(uint64, uint64, CPointer(double), CPointer(double), voidptr)
_NOT_FINITE = 4  # nutpie takes a positive status for a divergence

# nutpie aborts on a slope of exactly 0, which Laplace's density has between two distant values.
# NUTS draws from the right density whatever slopes guide it, so this one stands in.
_NEARLY_FLAT = 1e-3

# How many compiled models a process keeps in memory.
_KEPT = 16

model_function: Any  # what `_log_density` calls; each compiled copy is given its own


class NativeDensity:
    """The log density for one fit's `inputs`, at points that end in the coordinate of τ."""

    def __init__(self, recipe: Recipe, inputs: Mapping[str, Floats]) -> None:
        self.sizes = {"z": inputs["X"].shape[1] if "X" in inputs else 1, "tau_ratio": 1}
        self._dim, self._linear = sum(self.sizes.values()), "X" in inputs
        self._function = _log_density_of(recipe)
        data = packed(inputs)
        self._memory = np.concatenate([[len(data)], np.zeros(self._dim), data])

    def __call__(self, points: Floats) -> Floats:
        """(m, dim) -> (m,), with the Jacobians."""
        found = self._evaluate(points)[:, 0]
        return np.where(~(found < np.inf) & (np.abs(points[:, -1]) > LOG_OVERFLOW), -np.inf, found)

    def gradient(self, points: Floats) -> Floats:
        """(m, dim) -> (m, dim)."""
        return self._evaluate(points)[:, 1 : 1 + self._dim]

    def sample(self, settings: SamplerSettings) -> SamplerRun:
        """Run nutpie's NUTS."""
        draws, diverging = run_nuts(self._for_nutpie(), ["point"], settings)
        found = self._evaluate(draws.reshape(-1, self._dim))[:, -self._dim :].reshape(draws.shape)
        mean = {"beta": found[..., :-1]} if self._linear else {"mu": found[..., 0]}
        variables = {name: np.array(v) for name, v in (mean | {"tau": found[..., -1]}).items()}
        return SamplerRun(draws, self, diverging, variables)

    def _evaluate(self, points: Floats) -> Floats:
        """For each point: the log density, its gradient, and the model's variables."""
        found = np.full((len(points), 1 + 2 * self._dim), np.nan)
        _shared()[0](self._function.ctypes, np.ascontiguousarray(points), self._memory, found)
        return found

    def _for_nutpie(self) -> Any:
        """nutpie's description of a model. Its other fields serve what is not used here."""
        dim, unused = self._dim, dataclasses.fields(CompiledPyMCModel)
        fields = dict.fromkeys(field.name for field in unused) | {
            "compiled_logp_func": self._function,
            "compiled_expand_func": _shared()[1],
            "initial_point_func": lambda seed: np.random.default_rng(seed).uniform(-1, 1, dim),
            "user_data": self._memory,
            "shape_info": (["point"], [slice(dim)], [(dim,)]),
            "n_expanded": dim,
            "_n_dim": dim,
            "_shapes": {"point": (dim,)},
        }
        return CompiledPyMCModel(**fields)


def packed(inputs: Mapping[str, Floats]) -> Floats:
    """The inputs in one vector: the numbers, then the size of each array, and then the arrays."""
    arrays = [value.ravel() for value in inputs.values() if value.ndim]
    numbers = [value for value in inputs.values() if not value.ndim]
    return np.concatenate([numbers, [len(array) for array in arrays], *arrays])


def _log_density(dim: int, point: Any, gradient: Any, value: Any, address: Any) -> int:
    """At `address` lie the length of the data, room for the model's variables, and the data."""
    n = np.int64(dim)
    memory = carray(address, 1 + n + np.int64(carray(address, 1, np.float64)[0]), np.float64)
    try:
        found = model_function(carray(point, n), memory[1 + n :])[0]  # noqa: F821
    except Exception:  # noqa: BLE001  Numba can catch nothing narrower
        return _NOT_FINITE
    value[0], total = found[0], found[0]
    for i in range(n):
        gradient[i], memory[1 + i] = found[1 + i] or _NEARLY_FLAT, found[1 + n + i]
        total += gradient[i]
    return 0 if np.isfinite(total) else _NOT_FINITE


def _at_each(function: Any, points: Floats, memory: Floats, found: Floats) -> None:
    dim = points.shape[1]
    for i in range(len(points)):
        function(dim, points[i].ctypes, found[i, 1:].ctypes, found[i].ctypes, memory.ctypes.data)
        for j in range(dim):
            found[i, 1 + dim + j] = memory[1 + j]


def _record(dim: int, size: int, point: Any, recorded: Any, address: Any) -> int:
    for i in range(dim):
        recorded[i] = point[i]
    return 0


@functools.cache
def _shared() -> tuple[Any, Any]:
    """`_at_each` and `_record`, compiled. They serve every model."""
    marker = Recipe(b"", lasting=True).marker
    return (
        _compile(_at_each, numba.njit, marker),
        _compile(_record, functools.partial(numba.cfunc, _RECORD), marker),
    )


@functools.lru_cache(_KEPT)
def _log_density_of(recipe: Recipe) -> Any:
    """The C function of a recipe, which holds a candidate and the shapes of its inputs."""
    as_c = functools.partial(numba.cfunc, _LOG_DENSITY)
    if recipe.is_kept:
        with contextlib.suppress(TypingError):  # the cache had lost it, so `model_function` is due
            return _compile(_log_density, as_c, recipe.marker)
    from darkbayes.engines.pymc.models import flat_function

    function = flat_function(*pickle.loads(recipe.pickled))
    return _compile(_log_density, as_c, recipe.marker, model_function=function)


def _compile(
    function: Any, compiler: Callable[..., Any], marker: Path | None, **names: object
) -> Any:
    """Compile `function` as if it stood in the file `marker`, by whose name Numba keeps it."""
    forgive_damaged_caches()
    scope = globals() | names
    with warnings.catch_warnings(action="ignore", category=NumbaWarning):  # "cannot be cached"
        if marker is not None:
            # Without a folder to write in, Numba raises either error. It is then compiled afresh.
            with contextlib.suppress(OSError, RuntimeError):
                marker.parent.mkdir(parents=True, exist_ok=True)
                marker.open("a").close()
                code = function.__code__.replace(co_filename=str(marker))
                return compiler(cache=True)(types.FunctionType(code, scope))
        return compiler(cache=False)(types.FunctionType(function.__code__, scope))
