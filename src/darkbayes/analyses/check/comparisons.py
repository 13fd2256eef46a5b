"""Sets what one engine found beside the analytic values."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats

from darkbayes.analyses.check.rule import Comparison
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.posterior import TauPosterior
from darkbayes.core.types import Floats, Ints
from darkbayes.engines.fits import Fit, ModelFits, combine_errors
from darkbayes.models import LOCATION_SCALE, MODELS, RANDOM_EFFECTS

#: The posteriors of μ and τ are compared at these quantiles.
PROBABILITIES = (0.05, 0.5, 0.95)

# A share of draws is skewed and its effective sample size is itself an estimate; judging it by
# a t with few degrees of freedom allows for both.
_SHARE_DF = 30


class Expected(NamedTuple):
    """The analytic values: by model, each log marginal (the whole sample's first) and quantile."""

    log_marginals: dict[str, Floats]
    quantiles: dict[tuple[str, str, float], float]

    @classmethod
    def of(cls, marginals: Marginals, rows: Ints) -> Expected:
        whole, trained = marginals.of(marginals.whole), marginals.of_rows(rows)
        quantiles: dict[tuple[str, str, float], float] = {}
        for model in MODELS:
            tau = TauPosterior(marginals, model)
            for name, posterior in (("mu", tau.of_mu()), ("tau", tau)):
                quantiles |= {(model, name, p): posterior.quantile(p) for p in PROBABILITIES}
        values = {m: np.append(getattr(whole, m), getattr(trained, m)) for m in MODELS}
        return cls(values, quantiles)

    @property
    def log_ibfs(self) -> Floats:
        """The log IBF of each checked training sample."""
        log_ratios = self.log_marginals[RANDOM_EFFECTS] - self.log_marginals[LOCATION_SCALE]
        return log_ratios[0] - log_ratios[1:]


class Marginal(NamedTuple):
    """One log marginal by both routes."""

    model: str
    fit: Fit
    comparison: Comparison


class Quantile(NamedTuple):
    """One posterior quantile by both routes. What is compared is the share of draws below it."""

    model: str
    parameter: str
    analytic: float
    estimate: float
    comparison: Comparison


@dataclass(frozen=True)
class EngineComparisons:
    """All comparisons of one engine."""

    fits: dict[str, ModelFits]
    marginals: list[Marginal]
    quantiles: list[Quantile]
    average: Comparison

    @classmethod
    def of(cls, fits: dict[str, ModelFits], expected: Expected) -> EngineComparisons:
        marginals = [
            Marginal(model, fit, _of_marginal(fit, float(analytic)))
            for model in MODELS
            for fit, analytic in zip(fits[model].all, expected.log_marginals[model], strict=True)
        ]
        top, bottom = fits[RANDOM_EFFECTS].average(), fits[LOCATION_SCALE].average()
        average = Comparison(
            float(expected.log_ibfs.mean()),
            top.estimate - bottom.estimate,
            *combine_errors([top.mcse, bottom.mcse], [top.mcse_df, bottom.mcse_df]),
            reliable=all(marginal.comparison.reliable for marginal in marginals),
        )
        return cls(fits, marginals, list(_quantiles(fits, expected)), average)

    def all(self) -> list[Comparison]:
        """Every comparison that the verdict rests on."""
        marginals = [marginal.comparison for marginal in self.marginals]
        return [self.average, *marginals, *(quantile.comparison for quantile in self.quantiles)]


def _of_marginal(fit: Fit, analytic: float) -> Comparison:
    found = fit.evidence
    return Comparison(analytic, found.log_evidence, found.mcse, found.mcse_df, found.reliable)


def _quantiles(fits: dict[str, ModelFits], expected: Expected) -> Iterator[Quantile]:
    for (model, parameter, p), analytic in expected.quantiles.items():
        whole = fits[model].whole
        draws = whole.variables.get(parameter)
        if draws is None or draws.ndim != 2 or not np.isfinite(draws).all():
            continue  # an edited Stan program need not have mu and tau
        estimate = float(np.quantile(draws, p))
        size = float(array_stats.ess(draws, method="quantile", prob=p))
        share = Comparison(
            p,
            float(np.mean(draws <= analytic)),
            math.sqrt(p * (1 - p) / size),
            _SHARE_DF,
            whole.evidence.reliable,
            resolution=1,
        )
        yield Quantile(model, parameter, analytic, estimate, share)
