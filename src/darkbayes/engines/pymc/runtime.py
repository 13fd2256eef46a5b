"""Any PyMC model as a sampler (nutpie) and a log density that takes points in batches."""

from __future__ import annotations

import contextlib
import functools
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.numba_cache import forgive_damaged_caches
from darkbayes.core.types import Bools, Floats
from darkbayes.engines.boundary import LOG_OVERFLOW, unconstrain_all
from darkbayes.engines.protocol import SamplerRun, SamplerSettings
from darkbayes.engines.pymc.batches import LogTerms, apart, batched, joined, uncompiled
from darkbayes.engines.pymc.nuts import run_nuts
from darkbayes.engines.pymc.structure import Structure, data_of
from darkbayes.engines.quiet import without_notices

with without_notices():
    import nutpie
    import pymc as pm
    from pymc.backends.arviz import find_observations
    from pymc.initial_point import make_initial_point_fn
    from pytensor.graph import clone_replace
    from pytensor.graph.traversal import ancestors, graph_inputs


class Density:
    """The log density of a model on its unconstrained space, at the model's present data."""

    def __init__(self, model: pm.Model) -> None:
        _require_continuous(model)
        self.model = model
        with uncompiled():
            self._initial_point = make_initial_point_fn(model=model, return_transformed=True)
        self.shapes = self.present_shapes()
        self._free = [model.values_to_rvs[value] for value in model.value_vars]
        self._transforms = [model.rvs_to_transforms[rv] for rv in self._free]
        self.sizes = {rv.name: math.prod(s) for rv, s in zip(self._free, self.shapes, strict=True)}

    @functools.cached_property
    def _whole(self) -> LogTerms:
        return LogTerms(self.model.value_vars, self.shapes, self.model.logp())

    def present_shapes(self) -> list[tuple[int, ...]]:
        """The shape of each value variable under the data that the model has now."""
        with np.errstate(all="ignore"):
            point = self._initial_point(0)
        return [point[value.name].shape for value in self.model.value_vars]

    def __call__(self, points: Floats) -> Floats:
        """(m, dim) -> (m,), with the Jacobians of the transforms."""
        result = self._whole.value(points)
        if (undefined := np.flatnonzero(~(result < np.inf))).size:
            result[undefined[self._beyond_floats(points[undefined])]] = -np.inf
        return result

    def gradient(self, points: Floats) -> Floats:
        """(m, dim) -> (m, dim). It is NaN throughout if the model has no gradient."""
        return self._whole.gradient(points)

    def run_of(self, variables: Mapping[str, Floats], diverging: Bools) -> SamplerRun:
        """The run that gave these draws of the free variables, each (chain, draw, …)."""
        parts = [np.asarray(variables[rv.name], dtype=float) for rv in self._free]
        size = parts[0].shape[:2]
        for rv, part, shape in zip(self._free, parts, self._own_shapes, strict=True):
            if len(size) < 2 or part.shape != (*size, *shape):
                raise InputError(
                    f"The draws of {rv.name} have the shape {part.shape}, and in the model it has "
                    f"{shape} after the axes of chain and draw. Pass the trace that was sampled "
                    "from this model, with the same data."
                )
        values = joined([part.reshape(math.prod(size), -1) for part in parts])
        points, share = unconstrain_all(values, self._unconstrain)
        return SamplerRun(points.reshape(*size, -1), self, diverging, dict(variables), share)

    def data(self) -> dict[str, Any]:
        """The observations, and each `pm.Data` on which the density depends, by name."""
        used = {variable.name for variable in graph_inputs([self.model.logp()])}
        with uncompiled(), warnings.catch_warnings(action="ignore"):  # of what cannot be extracted
            observed = find_observations(self.model)
        return observed | {
            name: value for name, value in data_of(self.model).items() if name in used
        }

    def deterministic(self, name: str, variables: Mapping[str, Floats]) -> Floats:
        """The variable `name`, from draws (chain, draw, …) of the free variables that it needs."""
        needed = [v for v in ancestors([self.model[name]], self._free) if v in self._free]
        given = [rv.type() for rv in needed]
        with uncompiled():
            graph = clone_replace([self.model[name]], dict(zip(needed, given, strict=True)))
            (found,) = batched(given, graph)([np.concatenate(variables[rv.name]) for rv in needed])
        return found.reshape(*variables[needed[0].name].shape[:2], *found.shape[1:])

    def _beyond_floats(self, points: Floats) -> Bools:
        """Whether a transform overflows or rounds onto a bound, which excuses NaN or +inf."""
        sizes = list(self.sizes.values())
        transformed = np.repeat([t is not None for t in self._transforms], sizes)
        returned = self._unconstrain(joined(self._backward(apart(points, self.shapes))))
        lost = (np.abs(points) > LOG_OVERFLOW) | ~np.isfinite(returned)
        return np.asarray(lost[:, transformed].any(axis=1))

    def _unconstrain(self, values: Floats) -> Floats:
        return joined(self._forward(apart(values, self._own_shapes)))

    @functools.cached_property
    def _own_shapes(self) -> list[tuple[int, ...]]:
        zeros = [np.zeros((1, *shape)) for shape in self.shapes]
        return [part.shape[1:] for part in self._backward(zeros)]

    @functools.cached_property
    def _backward(self) -> Callable[[list[Floats]], list[Floats]]:
        with uncompiled():
            return batched(self.model.value_vars, self.model.replace_rvs_by_values(self._free))

    @functools.cached_property
    def _forward(self) -> Callable[[list[Floats]], list[Floats]]:
        given = [rv.type() for rv in self._free]
        # A bound may be another variable, so the transforms are functions of all of them.
        forward = [
            transform.forward(value, *rv.owner.inputs) if transform else value
            for rv, value, transform in zip(self._free, given, self._transforms, strict=True)
        ]
        with uncompiled():
            return batched(given, clone_replace(forward, dict(zip(self._free, given, strict=True))))


class Compiled:
    """A model compiled once for nutpie, and sampled with one set of data after another.

    nutpie records only the unconstrained draws, which are all that the bridge needs.
    """

    def __init__(self, model: pm.Model) -> None:
        self.model = model
        forgive_damaged_caches()
        self.density = Density(model)
        self._structure = Structure.of(model)
        with uncompiled():
            self._nutpie = nutpie.compile_pymc_model(model, var_names=[])

    def serves(self, model: pm.Model) -> bool:
        """Whether `model` is what was compiled, but for values of `pm.Data` that set no shape."""
        if not self._structure.matches(Structure.of(model)):
            return False
        self._set(data_of(model))
        return self.density.present_shapes() == self.density.shapes

    def _set(self, data: Mapping[str, Any]) -> None:
        for name, value in data.items():
            self.model[name].set_value(value)

    def sample(self, data: Mapping[str, Any], settings: SamplerSettings) -> SamplerRun:
        """The posterior with `data` in the model's `pm.Data`."""
        self._set(data)
        compiled = self._nutpie
        for name, value in data.items():
            with contextlib.suppress(KeyError):  # data on which the density does not depend
                compiled = compiled.with_data(**{name: value})
        draws, diverging = run_nuts(compiled, [v.name for v in self.model.value_vars], settings)
        return SamplerRun(draws, self.density, diverging)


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
