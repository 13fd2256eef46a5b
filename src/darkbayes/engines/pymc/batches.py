"""PyTensor graphs of one point as functions of many."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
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

# The most values that one batch may put in an array as large as the model's largest.
_BATCH = 2**20


def batched(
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
