"""Any Stan program as a sampler and a BridgeStan log density. Only this module imports stanli."""

from __future__ import annotations

import ctypes
import functools
import json
import math
import re
from collections.abc import Mapping
from typing import Any

import bridgestan
import numpy as np
import stanli

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats
from darkbayes.engines.protocol import SamplerRun, SamplerSettings, SamplingError
from darkbayes.engines.stan.constants import UNKNOWN_STANLI, keep_constants
from darkbayes.engines.stan.source import Program

# BridgeStan's C interface, with plain addresses. The checks of its Python wrapper cost several
# times as much as a small model's density.
_POINTER, _BOOL = ctypes.c_void_p, ctypes.c_bool
_LOG_DENSITY = ctypes.CFUNCTYPE(ctypes.c_int, _POINTER, _BOOL, _BOOL, _POINTER, _POINTER, _POINTER)
_UNCONSTRAIN = ctypes.CFUNCTYPE(ctypes.c_int, _POINTER, _POINTER, _POINTER, _POINTER)
_GRADIENT = ctypes.CFUNCTYPE(ctypes.c_int, _POINTER, _BOOL, _BOOL, *[_POINTER] * 4)

# Each way to drop a constant, in a program whose log density at x = 0 is known.
_SELF_TEST = """
functions { real own_lpdf(real x) { return normal_lupdf(x | 0, 3); } }
parameters { real x; }
model {
  x ~ normal(0, 2) T[-1, ];
  x ~ own();
  target += poisson_lupmf(4 | exp(x));
}"""
_SELF_TEST_VALUE = -math.log(2 * math.pi * 2 * 3 * math.erfc(-(8**-0.5)) / 2 * 24) - 1

_OVERFLOW = 1e150  # beyond this, a square is no longer a float


class Density:
    """The log density of a BridgeStan model on its unconstrained space."""

    def __init__(self, model: bridgestan.StanModel) -> None:
        self.model = model
        self.dimension = model.param_unc_num()
        # stanli takes only propto=True, and keeps its constants by `keep_constants`. A natively
        # compiled model keeps them only under propto=False.
        self._propto = _runs_on_stanli(model)

    def __call__(self, points: Floats) -> Floats:
        """(m, dim) -> (m,), with the Jacobians. A point that Stan rejects has density zero."""
        points, result = self._checked(points), np.empty(len(points))
        call = _LOG_DENSITY(("bs_log_density", self.model.stanlib))
        handle, propto = self.model.model, self._propto
        for i, (source, target) in enumerate(
            zip(_addresses(points), _addresses(result), strict=True)
        ):
            if call(handle, propto, True, source, target, None):
                result[i] = -np.inf
        undefined = np.flatnonzero(~(result < np.inf))
        result[[i for i in undefined if self._overflows(points[i])]] = -np.inf
        return result

    def gradient(self, points: Floats) -> Floats:
        """(m, dim) -> (m, dim). A point that Stan rejects has a gradient of NaN."""
        points, value = self._checked(points), ctypes.c_double()
        result = np.empty(points.shape)
        call = _GRADIENT(("bs_log_density_gradient", self.model.stanlib))
        handle, propto, unused = self.model.model, self._propto, ctypes.addressof(value)
        for i, (source, target) in enumerate(
            zip(_addresses(points), _addresses(result), strict=True)
        ):
            if call(handle, propto, True, source, unused, target, None):
                result[i] = np.nan
        return result

    def _checked(self, points: Floats) -> Floats:
        if points.shape[1] != self.dimension:
            raise InputError(
                f"The draws have {points.shape[1]} columns, and the model has {self.dimension} "
                "unconstrained parameters. Pass unconstrained draws, or the draws by name."
            )
        return np.ascontiguousarray(points, dtype=float)

    def _overflows(self, point: Floats) -> bool:
        """Whether a transform has left the range of floats, where NaN says nothing of the model."""
        sizes = np.abs(self.model.param_constrain(point))
        return not np.all((sizes > 1 / _OVERFLOW) & (sizes < _OVERFLOW))

    def unconstrain(self, variables: Mapping[str, Floats]) -> Floats:
        """Draws of the parameters, each (chain, draw, …), as an array (chain, draw, dim)."""
        columns = []
        for column in self.model.param_names():
            name, *index = column.split(".")
            position: Any = (..., *(int(i) - 1 for i in index))
            try:
                columns.append(np.asarray(variables[name])[position])
            except (KeyError, IndexError):
                columns.append(np.empty(0))
            if columns[-1].ndim != 2 or columns[-1].shape != columns[0].shape:
                raise InputError(
                    f"The draws lack the parameter {name}, or it has another shape than in the "
                    "model. Give each parameter as an array (chain, draw, …)."
                )
        values = np.stack(columns, axis=-1, dtype=float).reshape(-1, len(columns))
        result = np.empty((len(values), self.dimension))
        call, handle = _UNCONSTRAIN(("bs_param_unconstrain", self.model.stanlib)), self.model.model
        for source, target in zip(_addresses(values), _addresses(result), strict=True):
            if call(handle, source, target, None):
                raise SamplingError("A draw lies outside the constraints of its parameter.")
        return result.reshape(*columns[0].shape, -1)


def density_of(program: Program, data: Any) -> Density:
    """The density of `program` given `data`: a mapping, JSON text or the path of a JSON file."""
    try:
        model = stanli.bridgestan_model(mir=compile_program(program), data=_as_json(data))
    except (OSError, RuntimeError, TypeError, json.JSONDecodeError) as error:
        raise InputError(f"Stan cannot load {program.name} with its data: {error}") from None
    if not model.param_unc_num():
        raise InputError(f"{program.name} has no parameters: its evidence is its likelihood.")
    return Density(model)


def sample(program: Program, data: Any, settings: SamplerSettings) -> SamplerRun:
    """Run Stan's NUTS."""
    data = _as_json(data)
    density = density_of(program, data)
    try:
        fit = stanli.Model(mir=compile_program(program), data=data).sample(
            chains=settings.chains,
            parallel_chains=1,
            samples=settings.per_chain,
            warmup=settings.warmup,
            delta=settings.target_accept,
            max_depth=settings.max_treedepth,
            seed=settings.seed,
            refresh=0,
        )
    except RuntimeError as error:
        raise SamplingError(" ".join(str(error).split())) from error
    variables = {name: fit.draws(name) for name in fit.variables}
    diverging = fit["divergent__"].reshape(settings.chains, -1) > 0
    return SamplerRun(density.unconstrain(variables), density, diverging, variables)


def compile_program(program: Program) -> str:
    """`program` in the form that stanli runs, with all its constants."""
    _require_constants_kept()
    return _compile(tuple(program.with_includes()))


def density_of_model(model: bridgestan.StanModel) -> Density:
    """The density of a model that the user has loaded, with all its constants."""
    if not _runs_on_stanli(model):
        return Density(model)
    _require_constants_kept()
    data = json.loads(model.data)
    compiled = keep_constants(data.pop("__stanli", {}).get("mir", ""))
    return Density(stanli.bridgestan_model(mir=compiled, data=data, seed=model.seed))


@functools.cache
def _require_constants_kept() -> None:
    """Refuse every program unless this stanli gives the full density of a known one."""
    try:
        model = stanli.bridgestan_model(mir=keep_constants(stanli.stan_to_mir(_SELF_TEST)))
        found = model.log_density(np.zeros(1))
    except RuntimeError:
        found = math.nan
    if not math.isclose(found, _SELF_TEST_VALUE):
        raise InputError(UNKNOWN_STANLI)


@functools.lru_cache(maxsize=16)
def _compile(files: tuple[Program, ...]) -> str:
    program = files[0]  # the included files are in the key, so that editing one is noticed
    try:
        return keep_constants(stanli.stan_to_mir(program.code, include_paths=[program.folder]))
    except RuntimeError as error:
        complaint = str(error).strip().replace("'string'", program.name)
        if "cannot be integers" in complaint:
            complaint += " Bridge sampling cannot take a discrete parameter: sum it out."
        raise InputError(f"Stan cannot compile {program.name}. {complaint}") from None


def _runs_on_stanli(model: bridgestan.StanModel) -> bool:
    return "stanli runtime" in model.model_info()


def _addresses(array: Floats) -> range:
    """The address of each row of a contiguous array."""
    start, step = array.ctypes.data, array.nbytes // max(len(array), 1)
    return range(start, start + array.nbytes, step or 1)


def _as_json(data: Any) -> Any:
    """A mapping as JSON text, with infinities spelled as Stan reads them."""
    if not isinstance(data, Mapping):
        return data
    text = json.dumps({name: np.asarray(value).tolist() for name, value in data.items()})
    return re.sub(r"(?<=[ \[])(-?Inf)inity|(?<=[ \[])(NaN)", r'"\1\2"', text)
