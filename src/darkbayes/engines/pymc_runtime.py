"""Any PyMC model as a sampler (nutpie) and a log density that takes points in batches."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from darkbayes._types import Floats
from darkbayes.engines.protocol import CHAINS, Posterior, SamplingError, Settings
from darkbayes.engines.quiet import without_notices
from darkbayes.errors import InputError

with without_notices():
    import nutpie
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pytensor.compile.mode import Mode
    from pytensor.graph import clone_replace, vectorize_graph
    from pytensor.graph.basic import equal_computations

# The most values that one batch may put in an array as large as the model's largest.
_BATCH = 2**20


class Density:
    """The log density of a model on its unconstrained space, at the model's present data."""

    def __init__(self, model: pm.Model) -> None:
        _require_continuous(model)
        self.model = model
        with _uncompiled():
            point = model.initial_point(random_seed=0)
            self._shapes = [point[value.name].shape for value in model.value_vars]
            self._log_density = _batched(model.value_vars, [model.logp()])

    def __call__(self, points: Floats) -> Floats:
        """(m, dim) -> (m,), with the Jacobians of the transforms."""
        ends = list(itertools.accumulate(map(math.prod, self._shapes)))
        columns = zip(np.split(points, ends[:-1], axis=1), self._shapes, strict=True)
        (result,) = self._log_density([part.reshape(-1, *shape) for part, shape in columns])
        return result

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
                parts = _batched(given, forward)(parts)
        for rv, part, shape in zip(free, parts, self._shapes, strict=True):
            if part.shape[1:] != shape:
                raise InputError(
                    f"The draws of {rv.name} do not have the shape that it has in the model. "
                    "Pass the trace that was sampled from this model, with the same data."
                )
        return np.concatenate([part.reshape(chains, draws, -1) for part in parts], axis=2)


class Compiled:
    """A model compiled once for nutpie, and sampled with one set of data after another."""

    def __init__(self, model: pm.Model) -> None:
        self.model = model
        self._density = Density(model)
        with _uncompiled():
            self._nutpie = nutpie.compile_pymc_model(model)

    def sample(self, data: Mapping[str, Any], settings: Settings) -> Posterior:
        """The posterior with `data` in the model's `pm.Data`."""
        for name, value in data.items():
            self.model[name].set_value(value)
        used = {name: value for name, value in data.items() if name in self._nutpie.shared_data}
        try:
            # Left to block, nutpie answers Ctrl-C by returning the draws so far as if finished.
            trace = nutpie.sample(
                self._nutpie.with_data(**used),
                chains=CHAINS,
                cores=1,
                draws=settings.per_chain,
                tune=settings.warmup,
                target_accept=settings.target_accept,
                seed=settings.seed,
                save_warmup=False,
                progress_bar=False,
                blocking=False,
            ).wait()
        except RuntimeError as error:
            raise SamplingError(" ".join(str(error).split())) from error
        variables = {str(name): array.values for name, array in trace.posterior.data_vars.items()}
        diverging = trace.sample_stats["diverging"].values
        return Posterior(self._density.unconstrain(variables), self._density, diverging, variables)


def data_of(model: pm.Model) -> dict[str, Any]:
    """The value of each `pm.Data` in `model`."""
    return {v.name: v.get_value() for v in model.data_vars if hasattr(v, "get_value")}


def same_but_for_data(first: pm.Model, second: pm.Model) -> bool:
    """Whether two models differ only in the values, and not the shapes, of their `pm.Data`."""
    shapes = [{name: v.shape for name, v in data_of(model).items()} for model in (first, second)]
    if shapes[0] != shapes[1]:
        return False
    inputs = [[*m.value_vars, *(m[name] for name in shapes[0])] for m in (first, second)]
    if [(v.name, v.type) for v in inputs[0]] != [(v.name, v.type) for v in inputs[1]]:
        return False
    return bool(equal_computations([first.logp()], [second.logp()], *inputs))


@contextlib.contextmanager
def _uncompiled() -> Iterator[None]:
    """Let PyTensor's small helper functions run in Python: compiling them would take longer."""
    with without_notices(), pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
        yield


def _batched(
    inputs: Sequence[Any], outputs: Sequence[Any]
) -> Callable[[list[Floats]], list[Floats]]:
    """The function from `inputs` to `outputs`, with a leading batch axis on each.

    It runs as NumPy operations on whole batches, and point by point only for a graph that
    cannot be vectorised.
    """
    # `pm.compile` turns a parameter outside its range from an exception into a density of zero.
    single = pm.compile(inputs, outputs, mode=Mode("py", "stabilize"), on_unused_input="ignore")
    graph = single.maker.fgraph
    stacked = [pt.tensor(dtype=v.dtype, shape=(None, *v.type.shape)) for v in inputs]
    replace = dict(zip(graph.inputs, [*stacked, *single.get_shared()], strict=True))
    try:
        vectorised = vectorize_graph(graph.outputs, replace)
        many = pytensor.function(
            stacked, vectorised, mode=Mode("py", "fast_compile"), on_unused_input="ignore"
        )
    except (NotImplementedError, TypeError, ValueError):
        many = None

    def evaluate(batch: list[Floats]) -> list[Floats]:
        shapes = [part.shape for part in single(*(part[0] for part in batch))]
        if many is not None:
            # One bad point, such as a singular matrix, may raise for its whole batch.
            with contextlib.suppress(ArithmeticError, AssertionError, ValueError):
                results = zip(many(*batch), shapes, strict=True)
                return [
                    np.broadcast_to(result, (len(batch[0]), *shape)) for result, shape in results
                ]
        rows = [single(*point) for point in zip(*batch, strict=True)]
        return [np.array(column) for column in zip(*rows, strict=True)]

    constants = [v.data for v in graph.variables if hasattr(v, "data") and hasattr(v.data, "size")]

    def function(parts: list[Floats]) -> list[Floats]:
        parts = [part.astype(v.dtype, copy=False) for part, v in zip(parts, inputs, strict=True)]
        arrays = [*constants, *(v.get_value(borrow=True) for v in single.get_shared())]
        step = max(1, _BATCH // max(map(np.size, [*arrays, *(part[0] for part in parts)])))
        with np.errstate(all="ignore"):
            results = [
                evaluate([part[start : start + step] for part in parts])
                for start in range(0, len(parts[0]), step)
            ]
        return [np.concatenate(column, dtype=float) for column in zip(*results, strict=True)]

    return function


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
