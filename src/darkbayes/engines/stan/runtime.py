"""Any Stan program as a sampler and a BridgeStan log density. Only this module imports stanli."""

from __future__ import annotations

import collections
import contextlib
import ctypes
import functools
import json
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import bridgestan
import bridgestan.compile
import numpy as np
import stanli

from darkbayes.core.errors import InputError
from darkbayes.core.types import Bools, Floats
from darkbayes.engines.boundary import unconstrain_all
from darkbayes.engines.protocol import SamplerRun, SamplerSettings, SamplingError
from darkbayes.engines.stan.constants import UNKNOWN_STANLI, keep_constants
from darkbayes.engines.stan.data import read_values
from darkbayes.engines.stan.draws import as_columns, has_unit_length, without_rounding
from darkbayes.engines.stan.flow import declared
from darkbayes.engines.stan.source import Program
from darkbayes.engines.stan.syntax import parse

# BridgeStan's C interface, with plain addresses. The checks of its Python wrapper cost several
# times as much as a small model's density.
_POINTER, _BOOL = ctypes.c_void_p, ctypes.c_bool
_LOG_DENSITY = ctypes.CFUNCTYPE(ctypes.c_int, _POINTER, _BOOL, _BOOL, _POINTER, _POINTER, _POINTER)
_GRADIENT = ctypes.CFUNCTYPE(ctypes.c_int, _POINTER, _BOOL, _BOOL, *[_POINTER] * 4)
_UNCONSTRAIN = ctypes.CFUNCTYPE(ctypes.c_int, _POINTER, _POINTER, _POINTER, _POINTER)

# Each way to drop a constant, in a program whose log density at x = 0 is known.
_SELF_TEST = """
functions { real own_lpdf(real x) { return normal_lupdf(x | 0, 3); } }
parameters { real x; }
model {
  [x]' ~ normal(0, 2) T[-1, ];
  x ~ own();
  target += poisson_lupmf(4 | exp(x));
}"""
_SELF_TEST_VALUE = -math.log(2 * math.pi * 2 * 3 * math.erfc(-(8**-0.5)) / 2 * 24) - 1

_OVERFLOW = 1e150  # beyond this, a square is no longer a float
_INIT_RADIUS = 2.0  # Stan's own


class Density:
    """The log density of a BridgeStan model on its unconstrained space."""

    def __init__(self, model: bridgestan.StanModel) -> None:
        self.model = model
        self.dimension = model.param_unc_num()
        # stanli takes only propto=True, and keeps its constants by `keep_constants`. A natively
        # compiled model keeps them only under propto=False.
        self._propto = _runs_on_stanli(model)

    @functools.cached_property
    def sizes(self) -> dict[str, int]:
        """The number of unconstrained coordinates of each parameter, in their order."""
        return _count_elements(self.model.param_unc_names())

    def __call__(self, points: Floats) -> Floats:
        """(m, dim) -> (m,), with the Jacobians. A point that Stan rejects has density zero."""
        result = self.unguarded(points)
        undefined = np.flatnonzero(~(result < np.inf))
        result[[i for i in undefined if self._beyond_floats(points[i])]] = -np.inf
        return result

    def unguarded(self, points: Floats) -> Floats:
        """The same, but NaN or +inf wherever Stan says so."""
        points, result = self._checked(points), np.empty(len(points))
        call = _LOG_DENSITY(("bs_log_density", self.model.stanlib))
        handle, propto = self.model.model, self._propto
        for i, (source, target) in enumerate(_addresses(points, result)):
            if call(handle, propto, True, source, target, None):
                result[i] = -np.inf
        return result

    def gradient(self, points: Floats) -> Floats:
        """(m, dim) -> (m, dim). A point that Stan rejects has a gradient of NaN."""
        points, value = self._checked(points), ctypes.c_double()
        result = np.empty(points.shape)
        call = _GRADIENT(("bs_log_density_gradient", self.model.stanlib))
        handle, propto, unused = self.model.model, self._propto, ctypes.addressof(value)
        for i, (source, target) in enumerate(_addresses(points, result)):
            if call(handle, propto, True, source, unused, target, None):
                result[i] = np.nan
        return result

    def run_of(self, variables: Mapping[str, Floats], diverging: Bools, seed: int) -> SamplerRun:
        """The run that gave these draws of the parameters, each (chain, draw, …)."""
        names = self.model.param_names()
        values = as_columns(variables, names)
        directions = self.directions(variables)
        tied = [name for name, n in _count_elements(names).items() if n > self.sizes.get(name, 0)]
        if exact := {name: without_rounding(variables[name]) for name in (*tied, *directions)}:
            values = as_columns({**variables, **exact}, names)
        points, share = unconstrain_all(values.reshape(-1, len(names)), self._unconstrain)
        generator = np.random.default_rng(seed)
        for name in directions:
            # A unit vector is sampled with a length, which is then forgotten. That length is
            # independent of all else and has a chi distribution, so it can be drawn again.
            part, size = points[:, self._columns(name)], variables[name].shape[-1]
            squares = generator.chisquare(size, (len(part), part.shape[1] // size))
            part *= np.sqrt(squares).repeat(size, axis=1)
        return SamplerRun(
            points.reshape(*values.shape[:2], -1), self, diverging, dict(variables), share
        )

    def directions(self, variables: Mapping[str, Floats]) -> list[str]:
        """The parameters that are unit vectors, given their draws."""
        return [name for name in self.sizes if self._is_direction(name, variables[name])]

    def _columns(self, name: str) -> slice:
        start = sum(list(self.sizes.values())[: list(self.sizes).index(name)])
        return slice(start, start + self.sizes[name])

    def _is_direction(self, name: str, draws: Floats) -> bool:
        """Whether the parameter stays the same when its unconstrained coordinates are doubled."""
        if not has_unit_length(draws):
            return False
        points = np.full((2, self.dimension), 0.5)
        points[1, self._columns(name)] = 1
        return bool(np.allclose(self.constrain(points[0]), self.constrain(points[1])))

    def constrain(self, point: Floats) -> Floats:
        """The elements of all parameters at one unconstrained point."""
        return np.asarray(self.model.param_constrain(np.ascontiguousarray(point, dtype=float)))

    def _unconstrain(self, values: Floats) -> Floats:
        values, result = np.ascontiguousarray(values), np.empty((len(values), self.dimension))
        call, handle = _UNCONSTRAIN(("bs_param_unconstrain", self.model.stanlib)), self.model.model
        for i, (source, target) in enumerate(_addresses(values, result)):
            if call(handle, source, target, None):
                result[i] = np.nan
        return result

    def _beyond_floats(self, point: Floats) -> bool:
        """Whether a transform overflows or rounds onto a bound, which excuses NaN or +inf."""
        values = self.constrain(point)
        sizes = np.abs(values[values != 0])
        representable = np.all((sizes > 1 / _OVERFLOW) & (sizes < _OVERFLOW))
        return not (representable and np.isfinite(self._unconstrain(values[None])).all())

    def _checked(self, points: Floats) -> Floats:
        if points.shape[1] != self.dimension:
            raise InputError(
                f"The draws have {points.shape[1]} columns, and the model has {self.dimension} "
                "unconstrained parameters. Pass unconstrained draws, or the draws by name."
            )
        return np.ascontiguousarray(points, dtype=float)


def load(program: Program, data: Mapping[str, Any], seed: int = 1) -> Density:
    """The density of `program`, given data from `read_values` and a seed for `transformed data`."""
    compiled = compile_program(program)
    try:
        return Density(_stanli_model(compiled, data, seed))
    except RuntimeError as error:
        complaint = " ".join(str(error).split())
    if "unsupported" in complaint:
        raise InputError(
            f"{program.name} needs something that stanli, on which darkbayes runs Stan, does not "
            f"have ({complaint.partition(' | ')[0]}). Compile the program natively with "
            "BridgeStan, and pass that bridgestan.StanModel and its draws to stan_evidence."
        )
    if missing := [name for name in declared(parse(program.expanded), "data") if name not in data]:
        complaint = f"no value is given for {', '.join(missing)}. Pass them with data= (--data)."
    raise InputError(f"Stan cannot load {program.name} with its data: {complaint}")


def density_of(program: Program, data: Any) -> Density:
    """The density of `program` given `data`: a mapping, JSON text or the path of a JSON file."""
    return _with_parameters(program, read_values(data), 1)


def _with_parameters(program: Program, data: Mapping[str, Any], seed: int) -> Density:
    density = load(program, data, seed)
    if not density.dimension:
        raise InputError(f"{program.name} has no parameters: its evidence is its likelihood.")
    return density


def density_of_model(model: bridgestan.StanModel) -> Density:
    """The density of a model that the user has loaded, with all its constants."""
    if not _runs_on_stanli(model):
        return Density(model)
    _require_constants_kept()
    data = json.loads(model.data)
    compiled = keep_constants(data.pop("__stanli", {}).get("mir", ""))
    return Density(_stanli_model(compiled, data, model.seed))


def sample(program: Program, data: Any, settings: SamplerSettings) -> SamplerRun:
    """Run Stan's NUTS."""
    data = read_values(data)
    density = _with_parameters(program, data, settings.seed)
    try:
        model = stanli.Model(mir=compile_program(program), data=data, seed=settings.seed)
        fit = model.sample(
            chains=settings.chains,
            parallel_chains=1,
            samples=settings.per_chain,
            warmup=settings.warmup,
            delta=settings.target_accept,
            max_depth=settings.max_treedepth,
            seed=settings.seed,
            refresh=0,
            **_start(model, density, settings),
        )
    except RuntimeError as error:
        raise SamplingError(" ".join(str(error).split())) from error
    variables = {name: fit.draws(name) for name in fit.variables}
    diverging = fit["divergent__"].reshape(settings.chains, -1) > 0
    return density.run_of(variables, diverging, settings.seed)


def compile_program(program: Program) -> str:
    """`program` in the form that stanli runs, with all its constants."""
    _require_constants_kept()
    try:
        return _compile(program.expanded)
    except RuntimeError as error:
        complaint = str(error)
    try:  # as it was written, so that the complaint names the right file and line
        stanli.stan_to_mir(program.code, include_paths=[program.folder])
    except RuntimeError as error:
        complaint = str(error)
    complaint = complaint.strip().replace("'string'", program.name)
    if "cannot be integers" in complaint:
        complaint += " Bridge sampling cannot take a discrete parameter: sum it out."
    raise InputError(f"Stan cannot compile {program.name}. {complaint}")


def _start(model: stanli.Model, density: Density, settings: SamplerSettings) -> dict[str, Any]:
    """The arguments that tell stanli where to start. What `inits` leaves out starts at random."""
    inits = settings.inits
    if inits is None or isinstance(inits, numbers.Real):
        return {"init_radius": _INIT_RADIUS if inits is None else inits}
    one_each = isinstance(inits, Sequence) and not isinstance(inits, str)
    chains: Any = inits if one_each else [inits] * settings.chains
    if len(chains) != settings.chains:
        raise InputError(
            f"There are {len(chains)} sets of initial values for {settings.chains} chains."
        )
    generator, starts = np.random.default_rng(settings.seed), []
    for given in chains:
        point = generator.uniform(-_INIT_RADIUS, _INIT_RADIUS, density.dimension)
        values = collections.defaultdict(list)
        for name, value in zip(density.model.param_names(), density.constrain(point), strict=True):
            values[name.partition(".")[0]].append(value)
        wanted = read_values(given, "initial values")
        try:
            starts.append(model.unconstrain(values | wanted))
        except ValueError as error:
            raise InputError(f"Stan cannot use the initial values: {error}") from None
    return {"inits": np.array(starts)}


@functools.cache
def _require_constants_kept() -> None:
    """Refuse every program unless this stanli gives the full density of a known one."""
    try:
        model = _stanli_model(keep_constants(stanli.stan_to_mir(_SELF_TEST)), {}, 1)
        found = model.log_density(np.zeros(1))
    except (IndexError, RuntimeError):
        found = math.nan
    if not math.isclose(found, _SELF_TEST_VALUE):
        raise InputError(UNKNOWN_STANLI)


@functools.lru_cache(maxsize=128)
def _compile(code: str) -> str:
    return keep_constants(stanli.stan_to_mir(code))


def _stanli_model(compiled: str, data: Mapping[str, Any], seed: int) -> bridgestan.StanModel:
    with _without_looking_for_tbb():
        return stanli.bridgestan_model(mir=compiled, data=data, seed=seed)


@contextlib.contextmanager
def _without_looking_for_tbb() -> Iterator[None]:
    """On Windows, BridgeStan downloads its sources for a library that stanli does not need."""
    was_set, bridgestan.compile.WINDOWS_PATH_SET = bridgestan.compile.WINDOWS_PATH_SET, True
    try:
        yield
    finally:  # a natively compiled model does need it
        bridgestan.compile.WINDOWS_PATH_SET = was_set


def _runs_on_stanli(model: bridgestan.StanModel) -> bool:
    return "stanli runtime" in model.model_info()


def _count_elements(names: Sequence[str]) -> dict[str, int]:
    return collections.Counter(name.partition(".")[0] for name in names)


def _addresses(source: Floats, target: Floats) -> Iterator[tuple[int, int]]:
    """The addresses of each row of two contiguous arrays."""

    def rows(array: Floats) -> range:
        start, step = array.ctypes.data, array.nbytes // max(len(array), 1)
        return range(start, start + array.nbytes, step or 1)

    return zip(rows(source), rows(target), strict=True)
