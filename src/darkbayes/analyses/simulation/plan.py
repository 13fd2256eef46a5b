"""Everything that decides a study's result, checked before any work starts."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from darkbayes.analyses.preparation import uses_dof
from darkbayes.analytic.integrator import Integrator
from darkbayes.analytic.marginals import Marginals
from darkbayes.core.errors import InputError
from darkbayes.core.linalg import Rotation
from darkbayes.core.measurements import Measurements
from darkbayes.core.training import MAX_SUBSETS, TrainingSamples
from darkbayes.core.types import Floats
from darkbayes.models import Candidate, Model
from darkbayes.models.model import Reported
from darkbayes.models.spectrum import spectrum_for
from darkbayes.priors import Prior, Spectrum
from darkbayes.priors.evaluation import evaluate
from darkbayes.records.base import ByName, frozen
from darkbayes.records.codec import encode
from darkbayes.records.document import Document
from darkbayes.records.simulation import StudyGrid, StudyTraining

# Unless the user asks for more, each simulated set has at most this many training samples where μ
# is integrated numerically, and this many with a design.
_NUMERICAL_SAMPLES, _DESIGN_SAMPLES = 200, 1_000


class Analysis(NamedTuple):
    """How each data set of one size is analysed. The priors are bound to a U of that size."""

    candidates: Sequence[Candidate]
    integrators: dict[str, Integrator]
    training: TrainingSamples
    numerical: bool


@dataclass(frozen=True)
class StudyPlan:
    """A study: its grid, and for each n its analysis."""

    data: Measurements | None
    candidates: Sequence[Candidate]
    grid: StudyGrid
    repetitions: int
    seed: int
    analyses: dict[int, Analysis]

    def settings(self) -> Document:
        """The settings, as fields of the result."""
        training = [
            StudyTraining(
                n=n,
                training_size=analysis.training.size,
                training_samples=sum(map(len, analysis.training.blocks())),
                all_training_samples=analysis.training.complete,
            )
            for n, analysis in self.analyses.items()
        ]
        return {
            "grid": self.grid,
            "repetitions": self.repetitions,
            "seed": self.seed,
            "priors": ByName({model.name: prior.name for model, prior in self.candidates}),
            "training": frozen(training),
        }

    def identify(self) -> Document:
        """The same as JSON, with digests of what has no name: U, X, and the densities' values."""
        data, models = self.data, [model for model, _ in self.candidates]
        specimen = data or _specimen(self.grid.n[0])
        u = specimen.uncertainties
        uncorrelated = Rotation(u**2, specimen.centred.columns, specimen.offsets)
        densities = _digest(
            *(
                _sampled(prior, spectrum_for(model, u, uncorrelated))
                for model, prior in self.candidates
            ),
            *(_sampled_density(model, float(u[0])) for model in models[2:]),
        )
        covariance = data and _digest(
            u,
            data.correlation,
            data.design.matrix if data.design else None,
            data.degrees_of_freedom if uses_dof(models) else None,
        )
        return {"covariance": covariance, **encode(self.settings()), "prior_densities": densities}


def plan_analysis(
    data: Measurements | None,
    n: int,
    candidates: Sequence[Candidate],
    size: int | None,
    pairs: int | None,
    seed: int,
) -> Analysis:
    """Choose the training samples for sets of `n`, as `intrinsic_bayes_factor` does."""
    marginals = Marginals(data or _specimen(n), candidates)
    if pairs is None and (marginals.numerical or marginals.data.design):
        pairs = _NUMERICAL_SAMPLES if marginals.numerical else _DESIGN_SAMPLES
    training = marginals.training_samples(
        marginals.training_size(size), pairs, seed, with_ties=True
    )
    if training.count > MAX_SUBSETS:
        raise InputError(
            f"Each simulated set would have {training.count:,} pairs, more than the limit of "
            f"{MAX_SUBSETS:,}. Take a seeded subset with --pairs 1000 (pairs=1000 in Python)."
        )
    return Analysis(candidates, marginals.integrators, training, marginals.numerical)


def _specimen(n: int) -> Measurements:
    """A set of the study's size and scale. A prior's powers at 0 and ∞ need no correlations."""
    return Measurements(np.arange(n), np.arange(1, n + 1) / n)


def _sampled_density(model: Model, u: float) -> Floats:
    """Some values of a model's density, rounded so that any processor finds the same."""
    r, tau = u * np.linspace(-8, 8, 9)[:, None], u**model.tau.unit_power * np.geomspace(0.1, 10, 5)
    return (
        np.arcsinh(model.evaluate(r, Reported(np.array([u]), np.array([np.inf])), tau)).round(7)
        + 0.0
    )


def _sampled(prior: Prior, u: Spectrum) -> Floats:
    """The prior's bounds and some of its values, rounded so that any processor finds the same."""
    tau = (u.typical * np.geomspace(1e-4, 1e4, 65)).clip(prior.lower, prior.upper)
    values = np.arcsinh(evaluate(prior, tau, u)).round(7) + 0.0
    return np.append(values, [prior.lower, prior.upper])


def _digest(*arrays: Floats | None) -> str:
    content = b"".join(array.astype("<f8").tobytes() for array in arrays if array is not None)
    return hashlib.sha256(content).hexdigest()
