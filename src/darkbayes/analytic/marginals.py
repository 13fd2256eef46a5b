"""The marginal likelihoods of one set of measurements, and of its subsets, under several models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from darkbayes.analytic.integrator import BoundPrior, Integrator, LogMarginals
from darkbayes.analytic.likelihood import Rotated
from darkbayes.analytic.normal import AddedNormal, ScaledNormal
from darkbayes.analytic.residual import ResidualIntegrator
from darkbayes.analytic.subsets import Observations, Subsets
from darkbayes.core.arguments import whole_number
from darkbayes.core.design_training import proper_samples
from darkbayes.core.errors import InputError
from darkbayes.core.linalg import Rotation, rotate
from darkbayes.core.measurements import Measurements
from darkbayes.core.training import TrainingSamples, untied
from darkbayes.core.types import Floats, Ints
from darkbayes.models import NO_DARK_UNCERTAINTY, Candidate, NormalModel
from darkbayes.models.spectrum import spectrum_for

# The compiled kernel repays its loading on the pairs of this many measurements, in such blocks.
_COMPILED_SIZE, _COMPILED_BLOCK = 1_000, 2**14

# Where μ must be integrated numerically, a training pair costs milliseconds and a larger sample
# ten times that. Unless the user asks for more, these many are taken.
_NUMERICAL_PAIRS, _NUMERICAL_SUBSETS = 5_000, 600


class Marginals:
    """`candidates` on `data`. The first candidate is the one that log IBFs are measured against.

    Attributes:
        rotation: The decomposition of U, which every analysis of these data shares.
        numerical: Whether any model needs its mean integrated numerically.
        whole: The whole sample.
        integrators: Each model under its prior, by name.
    """

    def __init__(
        self, data: Measurements, candidates: Sequence[Candidate], rotation: Rotation | None = None
    ) -> None:
        self.data, self.candidates = data, tuple(candidates)
        self.rotation = rotation or rotate(data)
        self.numerical = not all(isinstance(model, NormalModel) for model, _ in self.candidates)
        self.observations = Observations.of(data)
        eigenvalues, columns, values, _ = self.rotation
        self.rotated = Rotated(eigenvalues[None], columns[None], values[None])
        self.whole = Subsets(self.observations, np.arange(data.n)[None], self.rotated)
        self.integrators = {
            candidate.model.name: integrator_for(candidate, data.uncertainties, self.rotation)
            for candidate in self.candidates
        }

    def under(self, candidates: Sequence[Candidate]) -> Marginals:
        """The same data under other models or priors, without decomposing U again."""
        return Marginals(self.data, candidates, self.rotation)

    @cached_property
    def of_whole(self) -> dict[str, LogMarginals]:
        """The marginals of the whole sample."""
        return log_marginals(self.integrators, self.whole)

    def of_rows(self, rows: Ints) -> dict[str, LogMarginals]:
        """The marginals of the proper training samples in `rows`, shape (samples, m)."""
        count, size = rows.shape
        large = size == 2 and self.data.n >= _COMPILED_SIZE and count >= _COMPILED_BLOCK
        return log_marginals(self.integrators, Subsets.of(self.observations, rows, compiled=large))

    def training_size(self, requested: int | None = None) -> int:
        """The fewest measurements that make every posterior proper, or more on request."""
        return training_size(
            self.integrators, self.data.n, self.observations.coefficients, requested
        )

    def training_samples(
        self, size: int, limit: int | None, seed: int, *, with_ties: bool = False
    ) -> TrainingSamples:
        """All training samples of `size`, or a seeded sample. Pass each block to `proper`."""
        if (augmented := self.data.centred.augmented) is not None:
            matrix = augmented[:, :-1] if with_ties or self._admits_ties(size) else augmented
            return proper_samples(matrix, size, limit, seed)
        if limit is None and self.numerical:
            limit = _NUMERICAL_PAIRS if size <= 2 else _NUMERICAL_SUBSETS
        return TrainingSamples.choose(self.data.n, size, limit, seed)

    def proper(self, rows: Ints) -> Ints:
        """Those of the training samples `rows` that have finite marginals under every model."""
        if self.data.design is None and not self._admits_ties(rows.shape[1]):
            rows = untied(self.data, rows)
        if self.numerical and len(rows):
            subsets = Subsets.of(self.observations, rows)
            rows = rows[
                np.all([i.has_finite_marginals(subsets) for i in self.integrators.values()], 0)
            ]
        return rows

    def _admits_ties(self, size: int) -> bool:
        dof = size - self.observations.coefficients
        return all(integrator.admits_ties(dof) for integrator in self.integrators.values())


def integrator_for(candidate: Candidate, uncertainties: Floats, rotation: Rotation) -> Integrator:
    """The quickest way to a candidate's marginals, with its prior built from this U."""
    model = candidate.model
    prior = BoundPrior.of(candidate, spectrum_for(model, uncertainties, rotation))
    if isinstance(model, NormalModel):
        return (ScaledNormal if model.tau.is_factor else AddedNormal)(model, prior)
    return ResidualIntegrator(model, prior, model.require_sound(uncertainties))


def log_marginals(
    integrators: Mapping[str, Integrator], subsets: Subsets
) -> dict[str, LogMarginals]:
    """The marginals of proper subsets under each model, and without dark uncertainty."""
    found = {name: integrator.log_marginals(subsets) for name, integrator in integrators.items()}
    as_reported = next(iter(integrators.values())).without_dark_uncertainty(subsets)
    found[NO_DARK_UNCERTAINTY] = LogMarginals(as_reported, 0.0)
    if (factor := subsets.log_factor) is None:
        return found
    return {name: LogMarginals(values + factor, error) for name, (values, error) in found.items()}


def training_size(
    integrators: Mapping[str, Integrator], n: int, coefficients: int, requested: int | None
) -> int:
    """The fewest of `n` measurements that make every posterior proper, or more on request."""
    minimal = coefficients + max(
        integrator.prior.tails.least_dof(is_factor=integrator.model.tau.is_factor)
        for integrator in integrators.values()
    )
    size = minimal if requested is None else whole_number(requested, "The training size", 1)
    if size < minimal:
        raise InputError(
            f"A training size of {size} leaves a posterior improper under these priors. "
            f"Ask for at least {minimal}."
        )
    if size >= n:
        remedy = (
            "Ask for a smaller size." if size > minimal else "Choose priors with lighter tails."
        )
        raise InputError(
            f"Training takes {size} measurements and there are {n}, which leaves none to "
            f"compare the models with. {remedy}"
        )
    return size
