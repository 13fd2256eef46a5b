"""PyTensor graphs of one point as functions of many."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from darkbayes.core.types import Floats
from darkbayes.engines.quiet import without_notices

with without_notices():
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pytensor.compile.mode import Mode
    from pytensor.graph import vectorize_graph
    from pytensor.graph.rewriting.basic import node_rewriter, out2in
    from pytensor.tensor.basic import Split

# The most values that one batch may put in an array as large as the model's largest.
_BATCH = 2**20


class LogTerms:
    """A scalar graph of the value variables `inputs`, as a function of points (m, dim)."""

    def __init__(
        self, inputs: Sequence[Any], shapes: Sequence[tuple[int, ...]], graph: Any
    ) -> None:
        self._inputs, self._shapes, self._graph = inputs, shapes, graph
        with uncompiled():
            self._value = batched(inputs, [graph])

    def value(self, points: Floats) -> Floats:
        """(m, dim) -> (m,)."""
        return self._value(apart(points, self._shapes))[0]

    def gradient(self, points: Floats) -> Floats:
        """(m, dim) -> (m, dim). It is NaN throughout if the graph has no gradient."""
        if self._gradient is None:
            return np.full(points.shape, np.nan)
        return joined(self._gradient(apart(points, self._shapes)))

    @functools.cached_property
    def _gradient(self) -> Callable[[list[Floats]], list[Floats]] | None:
        with uncompiled():
            try:
                graph = pm.pytensorf.rewrite_pregrad(self._graph)
                slopes = pytensor.grad(graph, self._inputs, disconnected_inputs="ignore")
            except (NotImplementedError, pytensor.gradient.NullTypeGradError):
                return None
            return batched(self._inputs, slopes)


def apart(points: Floats, shapes: Sequence[tuple[int, ...]]) -> list[Floats]:
    """(m, dim) -> an array (m, …) for each of `shapes`."""
    ends = list(itertools.accumulate(map(math.prod, shapes)))
    columns = zip(np.split(points, ends[:-1], axis=1), shapes, strict=True)
    return [part.reshape(len(points), *shape) for part, shape in columns]


def joined(parts: Sequence[Floats]) -> Floats:
    """Arrays (m, …) -> (m, dim)."""
    return np.concatenate([part.reshape(len(part), -1) for part in parts], axis=1)


@contextlib.contextmanager
def uncompiled() -> Iterator[None]:
    """Let PyTensor's small helper functions run in Python: compiling them would take longer."""
    with without_notices(), pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
        yield


@node_rewriter([Split])
def _split_as_slices(graph: Any, node: Any) -> list[Any]:
    """A vectorised `Split`, as in the gradient of any simplex, loses its shapes and then fails."""
    whole, *axis, sizes = node.inputs  # the axis is an input before PyTensor 3
    if axis and not hasattr(axis[0], "data"):
        return []
    before = (slice(None),) * (int(axis[0].data if axis else node.op.axis) % whole.ndim)
    ends = pt.cumsum(sizes)
    return [
        pt.specify_shape(whole[*before, ends[i] - sizes[i] : ends[i]], part.type.shape)
        for i, part in enumerate(node.outputs)
    ]


def _prepare_for_batches(graph: Any) -> None:
    """Replace the operations that PyTensor vectorises badly."""
    rewrites = [_split_as_slices]
    with contextlib.suppress(ImportError):  # PyTensor 3 loops over the likes of logsumexp in Python
        from pytensor.compile.rewriting import inline_ofg_node
        from pytensor.tensor.symbolic import FusibleSymbolicOp, FusibleSymbolicOpDerivative

        kinds = [FusibleSymbolicOp, FusibleSymbolicOpDerivative]
        rewrites.append(node_rewriter(kinds)(lambda _, node: inline_ofg_node(node)))
    out2in(*rewrites, ignore_newtrees=False).rewrite(graph)


def batched(
    inputs: Sequence[Any], outputs: Sequence[Any]
) -> Callable[[list[Floats]], list[Floats]]:
    """The function from `inputs` to `outputs`, with a leading batch axis on each.

    It runs as NumPy operations on whole batches, and point by point only for a graph that
    cannot be vectorised.
    """
    # `pm.compile` turns a parameter outside its range from an exception into a density of zero.
    single = pm.compile(inputs, outputs, mode=Mode("py", "stabilize"), on_unused_input="ignore")
    graph = single.maker.fgraph.clone()
    stacked = [pt.tensor(dtype=v.dtype, shape=(None, *v.type.shape)) for v in inputs]
    replace = dict(zip(graph.inputs, [*stacked, *single.get_shared()], strict=True))
    try:
        _prepare_for_batches(graph)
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
        with np.errstate(all="ignore"), without_notices():
            results = [
                evaluate([part[start : start + step] for part in parts])
                for start in range(0, len(parts[0]), step)
            ]
        return [np.concatenate(column, dtype=float) for column in zip(*results, strict=True)]

    return function
