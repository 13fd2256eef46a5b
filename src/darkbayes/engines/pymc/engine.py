"""PyMC as an `Engine`, and the numbers that its models are given for each fit."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from darkbayes.core.linalg import Rotation, eigen, weighted_triangles
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats
from darkbayes.engines.engine import Engine, Prepared, Problem, finite_dof, most_precise_first
from darkbayes.engines.protocol import SamplerRun, SamplerSettings
from darkbayes.engines.pymc.cache import Recipe
from darkbayes.models import Candidate, NormalModel
from darkbayes.models.spectrum import spectrum_for
from darkbayes.priors.spectrum import typical_of

# A value further from the median than this many typical deviations does not draw the sampler's
# rough mean towards itself.
_OUTLYING = 5


class PyMCEngine(Engine):
    """The models of `models.py`, sampled by nutpie."""

    name, title = "pymc", "PyMC"
    libraries = ("pymc", "pytensor", "nutpie", "numba")

    def prepare(self, problem: Problem) -> Prepared:
        samplers = [PyMCSampler(c, problem.data, problem.rotation) for c in problem.candidates]
        waiting = not all(sampler.recipe.is_kept for sampler in samplers)
        return Prepared(
            {sampler.candidate.model.name: sampler for sampler in samplers},
            wait="PyMC compiles the models first, in some tens of seconds." if waiting else None,
        )


@dataclass(frozen=True)
class PyMCSampler:
    """One candidate in PyMC."""

    candidate: Candidate
    data: Measurements
    rotation: Rotation

    @cached_property
    def recipe(self) -> Recipe:
        """All that decides the compiled form: the candidate, and its inputs' shapes."""
        inputs = self.inputs(tuple(range(self.data.n)))
        shapes = {name: (2, *v.shape[1:]) if v.ndim else () for name, v in inputs.items()}
        return Recipe.of((self.candidate, shapes))

    @cached_property
    def setup(self) -> Hashable:
        """Once the models are compiled, only nutpie's import is left, and they share that."""
        return PyMCEngine.name if self.recipe.is_kept else self.recipe

    def __call__(self, rows: tuple[int, ...], settings: SamplerSettings) -> SamplerRun:
        from darkbayes.engines.pymc.native import NativeDensity

        return NativeDensity(self.recipe, self.inputs(rows)).sample(settings)

    def inputs(self, rows: tuple[int, ...]) -> dict[str, Floats]:
        """The values of the `pm.Data` for a fit to `rows`. The prior's are those of all rows."""
        model, index = self.candidate.model, most_precise_first(self.data, rows)
        u = spectrum_for(model, self.data.uncertainties, self.rotation)
        values = {"typical": u.typical, "eigenvalues": u.eigenvalues}
        values |= {"weights": u.weights} if u.design is None else {"design": u.design}
        values |= (
            self._normal(index) if isinstance(model, NormalModel) else self._independent(index)
        )
        return {name: np.array(value, dtype=float) for name, value in values.items()}

    def _normal(self, index: list[int]) -> dict[str, Any]:
        """The fitted values along the eigenvectors of their U, in units of the typical one."""
        data, unit = self.data, float(typical_of(self.data.uncertainties))
        columns, x = data.centred.columns[index], data.centred.offsets[index]
        first = x[0] if data.design is None else 0.0
        variance, y = (data.uncertainties[index] / unit) ** 2, (x - first) / unit
        if data.correlation is not None and len(index) == data.n:
            eigenvalues, columns, values, _ = self.rotation
            variance, y = eigenvalues / unit**2, (values - first * columns[:, 0]) / unit
        elif data.correlation is not None:
            covariance = data.correlation[np.ix_(index, index)] * np.sqrt(
                np.outer(variance, variance)
            )
            (variance,), (vectors,) = eigen(covariance[None])
            columns, y = vectors.T @ columns, y @ vectors
        scatter = weighted_triangles(np.column_stack([columns, y]), variance)[
            columns.shape[1] :, -1
        ]
        if self.candidate.model.tau.is_factor:
            tau_unit = np.linalg.norm(scatter) / math.sqrt(len(y)) or 1.0
        else:
            tau_unit = unit * math.sqrt(np.median(variance + y**2))
        mean = {"ones": columns[:, 0], "first": first} if data.design is None else {"X": columns}
        return {"y": y, "variance": variance, "unit": unit, "tau_unit": float(tau_unit)} | mean

    def _independent(self, index: list[int]) -> dict[str, Any]:
        """The fitted values, and a rough variance fixed + τ²·per_tau of each for the sampler."""
        is_factor, power = self.candidate.model.tau
        x, u = self.data.offsets[index], self.data.uncertainties[index]
        squared, per_tau, fixed = (
            (x - np.median(x)) ** 2,
            u ** (2 - 2 * power),
            u**2 * (not is_factor),
        )
        spread = np.median(squared) + np.median(fixed)
        return {
            "y": x - x[0],
            "first": x[0],
            "u": u,
            "dof": finite_dof(self.data)[index],
            "fixed": fixed + np.maximum(squared - _OUTLYING**2 * spread, 0),
            "per_tau": per_tau,
            "tau_unit": math.sqrt(spread / np.median(per_tau)) or u[0] ** power,
        }
