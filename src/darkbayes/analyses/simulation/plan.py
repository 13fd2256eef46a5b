"""Everything that decides a study's result, checked before any work starts."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from darkbayes.analyses.simulation.grid import Grid
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.training import MAX_SUBSETS, TrainingSamples
from darkbayes.core.types import Floats
from darkbayes.models import LOCATION_SCALE, RANDOM_EFFECTS
from darkbayes.priors import Prior, Priors, Spectrum
from darkbayes.priors.evaluation import evaluate
from darkbayes.priors.propriety import Ends, measure_ends, training_size
from darkbayes.priors.spectrum import UNIT_SPECTRUM
from darkbayes.results.result import Document


class Analysis(NamedTuple):
    """How each data set of one size is analysed."""

    priors: Priors
    ends: dict[str, Ends]
    training: TrainingSamples


@dataclass(frozen=True)
class Plan:
    """A study: its grid, and for each n its analysis."""

    data: Measurements | None
    grid: Grid
    repetitions: int
    seed: int
    analyses: dict[int, Analysis]

    def describe(self) -> Document:
        """The settings, as the result's JSON gives them."""
        priors = self.analyses[self.grid.n[0]].priors
        return {
            "grid": self.grid.to_dict(),
            "repetitions": self.repetitions,
            "seed": self.seed,
            "priors": {model: prior.name for model, prior in priors.items()},
            "training": [
                {
                    "n": n,
                    "training_size": training.size,
                    "training_samples": training.count,
                    "all_training_samples": training.complete,
                }
                for n, (_, _, training) in self.analyses.items()
            ],
        }

    def identify(self) -> Document:
        """The same, with digests of what has no name: U, and the values that the priors take."""
        n, data = self.grid.n[0], self.data
        priors = self.analyses[n].priors
        densities = _digest(
            _sampled(priors[LOCATION_SCALE], UNIT_SPECTRUM),
            _sampled(priors[RANDOM_EFFECTS], _specimen(data, n)),
        )
        covariance = None if data is None else _digest(data.uncertainties, data.correlation)
        return {"covariance": covariance, **self.describe(), "prior_densities": densities}


def plan_analysis(
    data: Measurements | None,
    n: int,
    priors: Priors,
    size: int | None,
    pairs: int | None,
    seed: int,
) -> Analysis:
    """Choose the training samples for sets of `n`, as `intrinsic_bayes_factor` does."""
    ends = measure_ends(priors, _specimen(data, n))
    training = TrainingSamples.choose(n, training_size(n, ends, size), pairs, seed)
    if training.count > MAX_SUBSETS:
        raise InputError(
            f"Each simulated set would have {training.count:,} pairs, more than the limit of "
            f"{MAX_SUBSETS:,}. Take a seeded subset with --pairs 1000 (pairs=1000 in Python)."
        )
    return Analysis(priors, ends, training)


def _specimen(data: Measurements | None, n: int) -> Spectrum:
    """A U of the study's size and scale. A prior's powers at 0 and ∞ need no correlations."""
    u = np.arange(1, n + 1) / n if data is None else data.uncertainties
    return Spectrum.of(u, u**2, np.ones(n))


def _sampled(prior: Prior, u: Spectrum) -> Floats:
    """The prior's bounds and some of its values, rounded so that any processor finds the same."""
    tau = (u.typical * np.geomspace(1e-4, 1e4, 65)).clip(prior.lower, prior.upper)
    values = np.arcsinh(evaluate(prior, tau, u)).round(7) + 0.0
    return np.append(values, [prior.lower, prior.upper])


def _digest(*arrays: Floats | None) -> str:
    content = b"".join(array.astype("<f8").tobytes() for array in arrays if array is not None)
    return hashlib.sha256(content).hexdigest()
