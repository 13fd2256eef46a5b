"""What must be the same in two PyMC models for one compilation to serve both."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from darkbayes.engines.pymc.batches import uncompiled
from darkbayes.engines.quiet import without_notices

with without_notices():
    import pymc as pm
    from pytensor.compile import SharedVariable
    from pytensor.graph.basic import equal_computations
    from pytensor.graph.traversal import graph_inputs


class Structure(NamedTuple):
    """A model at one moment, but for the values of its `pm.Data`.

    It is a snapshot, because `pm.set_data` can give the same model object other shapes.
    """

    graph: Any
    inputs: list[Any]
    sizes: list[tuple[str, Any]]
    other_values: list[bytes]

    @classmethod
    def of(cls, model: pm.Model) -> Structure:
        """The structure that `model` has now."""
        data, graph = data_of(model), model.logp()
        inputs = [*model.value_vars, *(model[name] for name in data), *model.dim_lengths.values()]
        with uncompiled():
            lengths = [(name, int(length.eval())) for name, length in model.dim_lengths.items()]
        sizes = [*((name, value.shape) for name, value in data.items()), *lengths]
        return cls(graph, inputs, sizes, shared_values(graph, but=inputs))

    def matches(self, other: Structure) -> bool:
        """Whether the two are the same."""
        types = [[(v.name, v.type) for v in side.inputs] for side in (self, other)]
        return (
            (self.sizes, self.other_values, types[0]) == (other.sizes, other.other_values, types[1])
        ) and bool(equal_computations([self.graph], [other.graph], self.inputs, other.inputs))


def data_of(model: pm.Model) -> dict[str, Any]:
    """The value of each `pm.Data` in `model`."""
    return {v.name: v.get_value() for v in model.data_vars if hasattr(v, "get_value")}


def shared_values(graph: Any, but: list[Any]) -> list[bytes]:
    """The present contents of the arrays in `graph` that can be changed, other than `but`."""
    shared = (v for v in graph_inputs([graph]) if isinstance(v, SharedVariable) and v not in but)
    values = (v.get_value(borrow=True) for v in shared)
    return [value.tobytes() for value in values if isinstance(value, np.ndarray | np.generic)]
