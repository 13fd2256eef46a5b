"""The value and uncertainty to publish: under each model, averaged, and as the field has it."""

from __future__ import annotations

import copy
import dataclasses
import math
import numbers
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import chdtrc, ndtr

from darkbayes.analyses.ibf import IntrinsicBayesFactor, marginals_of, overview, train
from darkbayes.analyses.weights import Weights
from darkbayes.analytic import estimators
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.posterior import Mixture, TauPosterior
from darkbayes.core.arguments import as_seed
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.notation import concise, rounded, shifted
from darkbayes.core.types import Seed
from darkbayes.models import CANDIDATES, LOCATION_SCALE, MODELS, NO_DARK_UNCERTAINTY, RANDOM_EFFECTS
from darkbayes.priors import PriorChoice
from darkbayes.results.result import Document, Result, new_document

if TYPE_CHECKING:
    import pandas as pd

_CURVE_POINTS = 161


def consensus(
    data: Measurements,
    *,
    level: float = 0.95,
    prior: PriorChoice = "reference",
    training_size: int | None = None,
    pairs: int | None = None,
    weights: Weights = None,
    rng: Seed = 0,
) -> Consensus:
    """The posteriors of the common value μ and of τ, and the classical estimates beside them.

    Args:
        data: The measurements.
        level: The probability inside each central interval.
        prior, training_size, pairs, weights, rng: As for `intrinsic_bayes_factor`, which gives
            the probabilities by which the models are averaged.
    """
    if not (isinstance(level, numbers.Real) and 0.001 <= float(level) <= 1 - 1e-9):
        raise InputError(f"The level is {level!r}. Give a probability below 1, such as 0.95.")
    marginals = marginals_of(data, prior)
    return consensus_of(
        marginals, train(marginals, training_size, pairs, as_seed(rng), weights), level
    )


@dataclass(frozen=True)
class Summary:
    """A posterior distribution.

    Attributes:
        standard_deviation: None where the tails are too heavy for it to exist.
        interval: The central interval.
        standard_uncertainty: The standard deviation; failing that, half the 68.3% interval.
        concise: The median with that uncertainty, as 6.67430(15), to every exact digit.
        concise_interval: The interval, rounded to the same place, or further if it is narrower.
        density: The density curve, as "density" at each of "offset" + "origin".
    """

    median: float
    mean: float
    standard_deviation: float | None
    interval: tuple[float, float]
    standard_uncertainty: float
    concise: str
    concise_interval: tuple[str, str]
    density: Document = dataclasses.field(repr=False)


@dataclass(frozen=True)
class ModelSummary(Summary):
    """The posterior of μ under one model, and as `tau` that of τ."""

    tau: Summary


@dataclass(frozen=True)
class Estimate:
    """A classical estimate of μ, and the τ that it adds to the uncertainties in quadrature."""

    value: float
    uncertainty: float
    tau: float
    concise: str


@dataclass(frozen=True, eq=False, repr=False)
class Consensus(Result):
    """The consensus value of a set of measurements.

    Attributes:
        location_scale, random_effects: The posteriors under each model.
        averaged: The posterior of μ averaged over the two, by their posterior probabilities.
            τ is a factor in one model and a term in the other, so it is not averaged.
        averaged_over_three: The same with the model without dark uncertainty.
        weighted_mean, chi_squared, birge_ratio: From the uncertainties as reported.
        codata_expansion_factor: The least factor that leaves no normalised residual above 2.
        pdg_scale_factor: The Particle Data Group's S.
        estimates: μ by "weighted_mean", "birge", "codata", "pdg", "dersimonian_laird",
            "paule_mandel" and "reml".
        ibf: The comparison of the models.
    """

    level: float
    location_scale: ModelSummary
    random_effects: ModelSummary
    averaged: Summary
    averaged_over_three: Summary
    weighted_mean: float
    chi_squared: float
    birge_ratio: float
    codata_expansion_factor: float
    pdg_scale_factor: float
    estimates: dict[str, Estimate]
    ibf: IntrinsicBayesFactor
    _laboratories: list[Document]

    def to_frame(self) -> pd.DataFrame:
        """One row a laboratory: its normalised residual and degrees of equivalence."""
        import pandas as pd

        return pd.json_normalize(self._laboratories, sep="_")

    def to_dict(self) -> Document:
        ibf = self.ibf
        return new_document("consensus", ibf.data) | {
            **overview(ibf),
            "model_probabilities": ibf.model_probabilities,
            "three_model_probabilities": ibf.three_model_probabilities,
            "level": self.level,
            LOCATION_SCALE: _as_json(self.location_scale),
            RANDOM_EFFECTS: _as_json(self.random_effects),
            "averaged": _as_json(self.averaged),
            "averaged_over_three": _as_json(self.averaged_over_three),
            "weighted_mean": self.weighted_mean,
            "chi_squared": self.chi_squared,
            "chi_squared_p_value": float(chdtrc(ibf.n - 1, self.chi_squared)),
            "birge_ratio": self.birge_ratio,
            "codata_expansion_factor": self.codata_expansion_factor,
            "pdg_scale_factor": self.pdg_scale_factor,
            "estimates": {name: _as_json(estimate) for name, estimate in self.estimates.items()},
            "laboratories": copy.deepcopy(self._laboratories),
        }


def consensus_of(marginals: Marginals, ibf: IntrinsicBayesFactor, level: float = 0.95) -> Consensus:
    """`consensus`, for callers that have the marginals and the IBF already."""
    data, whole, origin = marginals.data, marginals.whole, marginals.data.origin
    plain = estimators.weighted_mean(whole)
    tau = {model: TauPosterior(marginals, model) for model in MODELS}
    mu = {model: posterior.of_mu() for model, posterior in tau.items()}
    mu[NO_DARK_UNCERTAINTY] = Mixture.normal(plain.mean, plain.uncertainty)

    def under(model: str) -> ModelSummary:
        of_tau = _summary(tau[model], Decimal(0), level, tail=0.01)
        return ModelSummary(**vars(_summary(mu[model], origin, level)), tau=of_tau)

    def average(probabilities: dict[str, float]) -> Summary:
        parts = [mu[model] for model in probabilities]
        return _summary(Mixture.average(parts, list(probabilities.values())), origin, level)

    def estimate(fit: estimators.WeightedMean, factor: float = 1) -> Estimate:
        value, uncertainty = shifted(origin, fit.mean), factor * fit.uncertainty
        return Estimate(float(value), uncertainty, fit.tau, concise(value, uncertainty))

    birge = math.sqrt(plain.chi_squared / (data.n - 1))
    codata = estimators.codata_expansion_factor(data, plain.mean)
    pdg = estimators.pdg_scale_factor(data, plain)
    estimates = {
        "weighted_mean": estimate(plain),
        "birge": estimate(plain, max(birge, 1)),
        "codata": estimate(plain, codata),
        "pdg": estimate(plain, pdg),
        "dersimonian_laird": estimate(estimators.dersimonian_laird(whole)),
        "paule_mandel": estimate(estimators.paule_mandel(whole)),
        "reml": estimate(estimators.restricted_maximum_likelihood(whole)),
    }
    return Consensus(
        level=float(level),
        location_scale=under(LOCATION_SCALE),
        random_effects=under(RANDOM_EFFECTS),
        averaged=average(ibf.model_probabilities),
        averaged_over_three=average(ibf.three_model_probabilities),
        weighted_mean=estimates["weighted_mean"].value,
        chi_squared=plain.chi_squared,
        birge_ratio=birge,
        codata_expansion_factor=codata,
        pdg_scale_factor=pdg,
        estimates=estimates,
        ibf=ibf,
        _laboratories=_laboratories(marginals, tau, mu),
    )


def _summary(
    posterior: Mixture | TauPosterior, origin: Decimal, level: float, tail: float = 0.002
) -> Summary:
    """`posterior` moved by `origin`. Its curve leaves out `tail` at the far end."""
    quantile, mean, sd = posterior.quantile, posterior.mean, posterior.standard_deviation
    median, *interval = (shifted(origin, quantile(p / 2)) for p in (1, 1 - level, 1 + level))
    uncertainty = sd or (quantile(ndtr(1)) - quantile(ndtr(-1))) / 2
    finest = min(uncertainty, float(interval[1] - interval[0]) / 2)
    # Evenly spaced points would step over the peak of a heavy-tailed posterior.
    middle, width = quantile(0.5), (quantile(0.75) - quantile(0.25)) / 2
    first, last = quantile(0.002), quantile(1 - tail)
    low, high = (math.asinh((end - middle) / width) for end in (first, last))
    grid = (middle + width * np.sinh(np.linspace(low, high, _CURVE_POINTS))).clip(first, last)
    return Summary(
        median=float(median),
        mean=float(shifted(origin, mean)),
        standard_deviation=sd,
        interval=(float(interval[0]), float(interval[1])),
        standard_uncertainty=uncertainty,
        concise=concise(median, uncertainty),
        concise_interval=(rounded(interval[0], finest), rounded(interval[1], finest)),
        density={
            "origin": str(origin),
            "offset": grid.tolist(),
            "density": posterior.density(grid).tolist(),
        },
    )


def _laboratories(
    marginals: Marginals, tau: dict[str, TauPosterior], mu: dict[str, Mixture]
) -> list[Document]:
    """Degrees of equivalence x_i − median μ, with their uncertainties at the median τ."""
    data, whole = marginals.data, marginals.whole
    plain = estimators.weighted_mean(whole)
    added = estimators.weighted_mean(whole, tau[RANDOM_EFFECTS].quantile(0.5))
    as_reported = estimators.difference_uncertainties(data, plain)
    uncertainties = {
        LOCATION_SCALE: tau[LOCATION_SCALE].quantile(0.5) * as_reported,
        RANDOM_EFFECTS: estimators.difference_uncertainties(data, added),
        NO_DARK_UNCERTAINTY: as_reported,
    }
    differences = {model: data.offsets - mu[model].quantile(0.5) for model in CANDIDATES}
    residuals = estimators.normalised_residuals(data, plain.mean)
    return [
        {"label": label, "normalised_residual": float(residuals[i])}
        | {
            model: {
                "degree_of_equivalence": float(differences[model][i]),
                "uncertainty": float(uncertainties[model][i]),
            }
            for model in CANDIDATES
        }
        for i, label in enumerate(data.labels)
    ]


def _as_json(record: Summary | Estimate) -> Document:
    return dataclasses.asdict(
        record,
        dict_factory=lambda items: {k: list(v) if isinstance(v, tuple) else v for k, v in items},
    )
