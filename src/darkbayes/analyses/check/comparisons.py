"""Sets what one engine found beside the analytic values."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from darkbayes.analyses.check.rule import Comparison
from darkbayes.analytic.distributions import quantiles
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.posterior import JointPosterior
from darkbayes.bridge.chains import effective_size
from darkbayes.core.types import Floats, Ints
from darkbayes.engines.fits import McmcFit, ModelFits, combine_errors

#: The posteriors of the parameters are compared at these quantiles.
PROBABILITIES = (0.05, 0.5, 0.95)

# A share of draws is skewed and its effective sample size is itself an estimate; judging it by
# a t with few degrees of freedom allows for both.
_SHARE_DF = 30


class Parameter(NamedTuple):
    """A parameter under one model: `origin` plus an engine's `variable`, or a combination of that.

    `quantiles` are the analytic ones at `PROBABILITIES`, as offsets from `origin`.
    """

    model: str
    name: str
    variable: str
    weights: Floats | None
    origin: Decimal
    quantiles: Floats

    def draws(self, fit: McmcFit) -> Floats | None:
        """Its draws as offsets, shape (chain, draw). An edited program need not have them."""
        found = fit.variables.get(self.variable)
        shape = () if self.weights is None else self.weights.shape
        if found is None or found.shape[2:] != shape or not np.isfinite(found).all():
            return None
        return found if self.weights is None else found @ self.weights


class AnalyticValues(NamedTuple):
    """By model each log marginal, the whole sample's first; and each parameter's quantiles."""

    log_marginals: dict[str, Floats]
    parameters: list[Parameter]

    @classmethod
    def of(cls, marginals: Marginals, rows: Ints) -> AnalyticValues:
        data, whole, trained = marginals.data, marginals.of_whole, marginals.of_rows(rows)
        origins, combinations = data.centred.combinations(
            np.eye(data.centred.coefficients, dtype=int).tolist()
        )
        parameters = []
        for model, integrator in marginals.integrators.items():
            posterior = JointPosterior(integrator, marginals.whole)
            of_mean = quantiles(posterior.of(combinations), PROBABILITIES)
            for k, (origin, weights, found) in enumerate(
                zip(origins, combinations, of_mean, strict=True), 1
            ):
                if data.design:
                    parameters.append(
                        Parameter(model, f"beta[{k}]", "beta", weights, origin, found)
                    )
                else:
                    parameters.append(Parameter(model, "mu", "mu", None, origin, found))
            parameters.append(
                Parameter(
                    model, "tau", "tau", None, Decimal(0), posterior.tau_quantiles(PROBABILITIES)
                )
            )
        values = {m: np.append(whole[m].values, trained[m].values) for m in marginals.integrators}
        return cls(values, parameters)

    def log_ibfs(self, model: str) -> Floats:
        """The log IBF of `model` against the first, on each checked training sample."""
        log_ratios = self.log_marginals[model] - next(iter(self.log_marginals.values()))
        return log_ratios[0] - log_ratios[1:]


class ComparedMarginal(NamedTuple):
    """One log marginal by both routes."""

    model: str
    fit: McmcFit
    comparison: Comparison


class ComparedQuantile(NamedTuple):
    """One posterior quantile by both routes. What is compared is the share of draws below it."""

    parameter: Parameter
    analytic: float
    estimate: float
    comparison: Comparison


@dataclass(frozen=True)
class EngineComparisons:
    """All comparisons of one engine. `averages` are the log IBFs against the first model."""

    fits: dict[str, ModelFits]
    marginals: list[ComparedMarginal]
    quantiles: list[ComparedQuantile]
    averages: dict[str, Comparison]

    @classmethod
    def of(cls, fits: dict[str, ModelFits], expected: AnalyticValues) -> EngineComparisons:
        marginals = [
            ComparedMarginal(model, fit, _of_marginal(fit, float(analytic)))
            for model, found in fits.items()
            for fit, analytic in zip(found.all, expected.log_marginals[model], strict=True)
        ]
        first, *others = fits
        bottom, averages = fits[first].average(), {}
        for model in others:
            top = fits[model].average()
            averages[model] = Comparison(
                float(expected.log_ibfs(model).mean()),
                top.estimate - bottom.estimate,
                *combine_errors([top.mcse, bottom.mcse], [top.mcse_df, bottom.mcse_df]),
                reliable=all(m.comparison.reliable for m in marginals if m.model in (first, model)),
            )
        each = [q for p in expected.parameters for q in _of_quantiles(p, fits[p.model].whole)]
        return cls(fits, marginals, each, averages)

    def all(self) -> list[Comparison]:
        """Every comparison that the verdict rests on."""
        marginals = [marginal.comparison for marginal in self.marginals]
        return [*self.averages.values(), *marginals, *(q.comparison for q in self.quantiles)]


def _of_marginal(fit: McmcFit, analytic: float) -> Comparison:
    found = fit.evidence
    return Comparison(analytic, found.log_evidence, found.mcse, found.mcse_df, found.reliable)


def _of_quantiles(parameter: Parameter, whole: McmcFit) -> Iterator[ComparedQuantile]:
    if (draws := parameter.draws(whole)) is None:
        return
    for p, analytic in zip(PROBABILITIES, parameter.quantiles.tolist(), strict=True):
        size = float(effective_size((draws <= np.quantile(draws, p)).astype(float)))
        share = Comparison(
            p,
            float(np.mean(draws <= analytic)),
            math.sqrt(p * (1 - p) / size),
            _SHARE_DF,
            whole.evidence.reliable,
            resolution=1,
        )
        yield ComparedQuantile(parameter, analytic, float(np.quantile(draws, p)), share)
