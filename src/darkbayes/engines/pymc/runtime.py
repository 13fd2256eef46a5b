"""Any PyMC model as a sampler (nutpie) and a log density that takes points in batches."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats
from darkbayes.engines.protocol import SamplerRun, SamplerSettings, SamplingError
from darkbayes.engines.pymc.batches import batched
from darkbayes.engines.quiet import without_notices

with without_notices():
    import nutpie
    import pymc as pm
    import pytensor
    from pytensor.graph import clone_replace
    from pytensor.graph.basic import equal_computations

# Beyond this, the square of a log-transformed variable leaves the range of floats. A NaN there
# says nothing about the model.
_OVERFLOW = 350


class Density:
    """The log density of a model on its unconstrained space, at the model's present data."""

    def __init__(self, model: pm.Model) -> None:
        _require_continuous(model)
        self.model = model
        with _uncompiled():
            point = model.initial_point(random_seed=0)
            self._shapes = [point[value.name].shape for value in model.value_vars]
            self._log_density = batched(model.value_vars, [model.logp()])
        transformed = [
            bool(model.rvs_to_transforms[model.values_to_rvs[v]]) for v in model.value_vars
        ]
        self._transformed = np.repeat(transformed, list(map(math.prod, self._shapes)))

    def __call__(self, points: Floats) -> Floats:
        """(m, dim) -> (m,), with the Jacobians of the transforms."""
        (result,) = self._log_density(self.split(points))
        overflowed = (np.abs(points[:, self._transformed]) > _OVERFLOW).any(axis=1)
        return np.where(overflowed & ~(result < np.inf), -np.inf, result)

    def gradient(self, points: Floats) -> Floats:
        """(m, dim) -> (m, dim). It is NaN throughout if the model has no gradient."""
        if self._gradient is None:
            return np.full(points.shape, np.nan)
        parts = self._gradient(self.split(points))
        return np.concatenate([part.reshape(len(points), -1) for part in parts], axis=1)

    @functools.cached_property
    def _gradient(self) -> Callable[[list[Floats]], list[Floats]] | None:
        values = self.model.value_vars
        with _uncompiled():
            try:
                log_density = pm.pytensorf.rewrite_pregrad(self.model.logp())
                slopes = pytensor.grad(log_density, values, disconnected_inputs="ignore")
            except (NotImplementedError, pytensor.gradient.NullTypeGradError):
                return None
            return batched(values, slopes)

    def split(self, points: Floats) -> list[Floats]:
        """(m, dim) -> an array (m, …) for each of the model's value variables."""
        ends = list(itertools.accumulate(map(math.prod, self._shapes)))
        columns = zip(np.split(points, ends[:-1], axis=1), self._shapes, strict=True)
        return [part.reshape(-1, *shape) for part, shape in columns]

    def unconstrain(self, variables: Mapping[str, Floats]) -> Floats:
        """Draws of the free variables, each (chain, draw, …), as an array (chain, draw, dim)."""
        model = self.model
        free = [model.values_to_rvs[value] for value in model.value_vars]
        chains, draws = variables[free[0].name].shape[:2]
        parts = [variables[rv.name] for rv in free]
        parts = [part.reshape(chains * draws, *part.shape[2:]) for part in parts]
        transforms = [model.rvs_to_transforms[rv] for rv in free]
        if any(transforms):
            given = [rv.type() for rv in free]
            # A bound may be another variable, so the transforms are functions of all of them.
            forward = [
                transform.forward(value, *rv.owner.inputs) if transform else value
                for rv, value, transform in zip(free, given, transforms, strict=True)
            ]
            with _uncompiled():
                forward = clone_replace(forward, dict(zip(free, given, strict=True)))
                parts = batched(given, forward)(parts)
        for rv, part, shape in zip(free, parts, self._shapes, strict=True):
            if part.shape[1:] != shape:
                raise InputError(
                    f"The draws of {rv.name} do not have the shape that it has in the model. "
                    "Pass the trace that was sampled from this model, with the same data."
                )
        return np.concatenate([part.reshape(chains, draws, -1) for part in parts], axis=2)


class Compiled:
    """A model compiled once for nutpie, and sampled with one set of data after another.

    nutpie records only the unconstrained draws, as plain tables. Compiling the `variables` that
    are wanted too, or building an ArviZ object for each fit, would take as long as the sampling.
    """

    def __init__(self, model: pm.Model, variables: Sequence[str] = ()) -> None:
        self.model, self._names = model, variables
        self._density = Density(model)
        with _uncompiled():
            self._nutpie = nutpie.compile_pymc_model(model, var_names=[])
            outputs = model.replace_rvs_by_values([model[name] for name in variables])
            self._variables = batched(model.value_vars, outputs) if variables else lambda parts: []

    def sample(self, data: Mapping[str, Any], settings: SamplerSettings) -> SamplerRun:
        """The posterior with `data` in the model's `pm.Data`."""
        for name, value in data.items():
            self.model[name].set_value(value)
        tables, statistics = self._run(data, settings).get_arrow_trace()
        count = settings.per_chain
        parts = [_column(tables, value.name, count) for value in self.model.value_vars]
        draws = np.concatenate(parts, axis=2)
        found = self._variables(self._density.split(draws.reshape(settings.chains * count, -1)))
        variables = {
            name: values.reshape(settings.chains, count, *values.shape[1:])
            for name, values in zip(self._names, found, strict=True)
        }
        diverging = _column(statistics, "diverging", count)[..., 0]
        return SamplerRun(draws, self._density, diverging, variables)

    def _run(self, data: Mapping[str, Any], settings: SamplerSettings) -> Any:
        compiled = self._nutpie
        for name, value in data.items():
            with contextlib.suppress(KeyError):  # data on which the density does not depend
                compiled = compiled.with_data(**{name: value})
        try:
            # Left to block, nutpie answers Ctrl-C by returning the draws so far as if finished.
            return nutpie.sample(
                compiled,
                chains=settings.chains,
                cores=1,
                draws=settings.per_chain,
                tune=settings.warmup,
                target_accept=settings.target_accept,
                maxdepth=settings.max_treedepth,
                seed=settings.seed,
                progress_bar=False,
                return_raw_trace=True,
                blocking=False,
            ).wait()
        except RuntimeError as error:
            raise SamplingError(" ".join(str(error).split())) from error


def _column(chains: Sequence[Any], name: str, count: int) -> Any:
    """The last `count` rows, which follow the warm-up, as an array (chain, draw, element)."""
    columns = [pyarrow.array(table.column(name))[-count:] for table in chains]
    flat = [column.flatten() if hasattr(column, "flatten") else column for column in columns]
    return np.stack([column.to_numpy(zero_copy_only=False).reshape(count, -1) for column in flat])


def data_of(model: pm.Model) -> dict[str, Any]:
    """The value of each `pm.Data` in `model`."""
    return {v.name: v.get_value() for v in model.data_vars if hasattr(v, "get_value")}


def same_but_for_data(first: pm.Model, second: pm.Model) -> bool:
    """Whether two models differ only in the values, and not the shapes, of their `pm.Data`."""
    if _sizes(first) != _sizes(second):
        return False
    inputs = [
        [*m.value_vars, *(m[name] for name in data_of(m)), *m.dim_lengths.values()]
        for m in (first, second)
    ]
    if [(v.name, v.type) for v in inputs[0]] != [(v.name, v.type) for v in inputs[1]]:
        return False
    return bool(equal_computations([first.logp()], [second.logp()], *inputs))


def _sizes(model: pm.Model) -> list[tuple[str, Any]]:
    """The shape of each `pm.Data`, and the length of each dimension."""
    with _uncompiled():
        lengths = [(name, int(length.eval())) for name, length in model.dim_lengths.items()]
    return [*((name, value.shape) for name, value in data_of(model).items()), *lengths]


@contextlib.contextmanager
def _uncompiled() -> Iterator[None]:
    """Let PyTensor's small helper functions run in Python: compiling them would take longer."""
    with without_notices(), pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
        yield


def _require_continuous(model: pm.Model) -> None:
    if not isinstance(model, pm.Model):
        raise InputError(f"Expected a pymc.Model, not {type(model).__name__}.")
    if not model.free_RVs:
        raise InputError("The model has no parameters: its evidence is its likelihood.")
    if discrete := [value.name for value in model.discrete_value_vars]:
        raise InputError(
            f"The parameter {discrete[0]} is discrete, and bridge sampling integrates over "
            "continuous ones only. Sum it out of the model, as pm.Mixture does."
        )
    for rv, transform in model.rvs_to_transforms.items():
        if getattr(transform, "name", "") == "circular":
            raise InputError(
                f"{rv.name} is an angle that repeats along the whole real line, so its integral "
                "there is infinite. Give it default_transform=Interval(-pi, pi)."
            )
