"""Sorts the terms of a PyMC model into prior and likelihood.

Each free variable brings its own prior, with the Jacobian of its transform. PyMC counts every
`Potential` with the likelihood, and so does this, unless the potential holds no data and either
gives a flat variable its prior, or proves to be a constraint or a normalising constant.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from darkbayes.engines.prior_terms import Differentiable, ParameterLayout, Role, Term
from darkbayes.engines.pymc.batches import LogTerms, uncompiled
from darkbayes.engines.pymc.runtime import Density
from darkbayes.engines.pymc.structure import shared_values
from darkbayes.engines.quiet import without_notices

with without_notices():
    import pytensor.tensor as pt
    from pytensor.graph.traversal import graph_inputs


class PyMCPriorTerms:
    """The prior of a model, at whatever values its `pm.Data` have when it is evaluated."""

    def __init__(self, density: Density) -> None:
        model = density.model
        self._values = {model.values_to_rvs[value].name: value for value in model.value_vars}
        self._shapes = dict(zip(self._values, density.shapes, strict=True))
        self.parameters = {
            name: _parameter(shape, model.rvs_to_transforms[model[name]])
            for name, shape in self._shapes.items()
        }
        self._graphs: dict[Term, Any] = {}
        self._compiled: dict[Hashable, Differentiable] = {}
        for name in self._values:
            graph, own = model.logp(vars=[model[name]]), frozenset([name])
            is_mixture = "mixture" in type(model[name].owner.op).__name__.lower()
            self._graphs[Term(name, Role.PRIOR, self._uses(graph) | own, own, is_mixture)] = graph

        potentials = {p.name: model.logp(vars=[p]) for p in model.potentials}
        with_data = {name for name in potentials if _holds_data(model[name], model.free_RVs)}
        flat = {
            rv.name
            for rv in model.free_RVs
            if getattr(rv.owner.op, "name", "") in ("flat", "half_flat")
        }
        observed = bool(model.observed_RVs or with_data)
        for name, graph in potentials.items():
            uses, text = self._uses(graph), f"the potential {name}"
            if name in with_data and uses:
                continue
            if observed and uses & flat:
                self._graphs[Term(text, Role.PRIOR, uses, uses & flat)] = graph
            else:
                role = Role.PRESUMED_LIKELIHOOD if observed else Role.LIKELIHOOD
                self._graphs[Term(text, role if uses else Role.UNCLEAR, uses)] = graph
        self.terms = list(self._graphs)
        self.has_likelihood = observed or any(t.role is Role.LIKELIHOOD for t in self.terms)

    def density(self, names: Sequence[str], terms: Sequence[Term]) -> Differentiable:
        """The sum of `terms`. The Jacobian of a variable is in its own term."""
        if not (names and terms):
            with uncompiled():
                constant = float(self._sum(terms).eval()) if terms else 0.0
            return Differentiable(lambda x: np.full(len(x), constant), np.zeros_like)
        if (key := (*names, *terms)) not in self._compiled:
            inputs, shapes = (
                [table[name] for name in names] for table in (self._values, self._shapes)
            )
            function = LogTerms(inputs, shapes, self._sum(terms))
            self._compiled[key] = Differentiable(function.value, function.gradient)
        return self._compiled[key]

    def fingerprint(self, names: Sequence[str], terms: Sequence[Term]) -> Hashable:
        """The terms themselves, which belong to this model alone, and the data that they read."""
        return *names, *terms, *shared_values(self._sum(terms), but=[])

    def _sum(self, terms: Sequence[Term]) -> Any:
        return pt.add(np.float64(0), *(self._graphs[term] for term in terms))

    def _uses(self, graph: Any) -> frozenset[str]:
        inputs = set(graph_inputs([graph]))
        return frozenset(name for name, value in self._values.items() if value in inputs)


def _parameter(shape: tuple[int, ...], transform: Any) -> ParameterLayout:
    name = getattr(transform, "name", "")
    curved = transform is not None and name != "zerosum"
    ordered = shape[-1] if name == "ordered" else 1
    triangle = math.isqrt(2 * shape[-1]) if name.startswith("cholesky-cov") else 1
    return ParameterLayout(math.prod(shape), curved, ordered=ordered, triangle=triangle)


def _holds_data(potential: Any, free: Sequence[Any]) -> bool:
    """Whether a `pm.Data` or an array of several different numbers enters `potential` directly."""
    return any(
        not hasattr(variable, "data") or np.unique(variable.data).size > 1
        for variable in graph_inputs([potential], blockers=free)
        if variable not in free and isinstance(variable.type, pt.TensorType)
    )
