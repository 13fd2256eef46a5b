"""Criteria beyond the paper's three, for the second model against the first, on the log scale."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from darkbayes.analytic.likelihood import LOG_2PI, Contrasts, NormalSamples
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.normal import NormalIntegrator
from darkbayes.analytic.subsets import Subsets, rotated
from darkbayes.core.types import Floats, Ints
from darkbayes.models import NO_DARK_UNCERTAINTY, NormalModel

# The expected IBF averages over at most this many pairs, or simulates this many larger subsets.
_EXPECTED_PAIRS, _EXPECTED_SUBSETS = 500, 20_000


class Expectation(NamedTuple):
    """An expected value, with its Monte Carlo error (0 if nothing was sampled)."""

    estimate: float
    error: float


class FittedModels(NamedTuple):
    """The criteria that rest on each model's maximum likelihood, by model."""

    aic: dict[str, float]
    expected_log_ibf: dict[str, Expectation]


def log_mean_exp(values: Floats, sign: int = 1) -> float:
    """log mean exp(sign·values), in blocks, since there may be a hundred million."""
    peak = values.max() if sign > 0 else -values.min()
    blocks = np.array_split(values, len(values) // 2**20 + 1)
    total = sum(np.exp(sign * block - peak).sum() for block in blocks)
    return float(peak + math.log(total / len(values)))


def log_fractional_bayes_factor(marginals: Marginals, size: int) -> float | None:
    """The IBF with m(x_ℓ) replaced by the integral of f^b π, where b = size/n (O'Hagan 1995).

    Heavy tails can make that integral infinite, and there is then no such factor.
    """
    part = marginals.whole.raised_to(size / marginals.data.n)
    pair = list(marginals.integrators.values())[:2]
    if not all(integrator.has_finite_marginals(part).all() for integrator in pair):
        return None
    return _whole_log_ratio(marginals) - float(_log_ratios(marginals, part)[0])


def fitted_models(marginals: Marginals, size: int, seed: int) -> FittedModels | None:
    """AIC = 2k − 2 log L and the expected log IBF; None unless both models have normal errors.

    Berger and Pericchi (1996) replace the observed training samples by their expectation at the
    maximum likelihood estimate. It is the log that is averaged here, as in the paper: under the
    reference priors m(x_ℓ) = 1/(2|d|) for a factor, and the ratio itself has no finite expectation.
    """
    integrators = [i for i in marginals.integrators.values() if isinstance(i, NormalIntegrator)]
    if not integrators:
        return None
    whole, p = marginals.rotated, marginals.observations.coefficients
    aic, expected, ratio = {}, {}, _whole_log_ratio(marginals)
    expectation = _expectation_of_log_ratio(marginals, size, seed)
    for integrator in integrators:
        tau, log_likelihood = integrator.maximum_likelihood(whole)
        aic[integrator.model.name] = 2 * (p + 1 - log_likelihood)
        mean, error = expectation(integrator.model, tau)
        expected[integrator.model.name] = Expectation(ratio - mean, error)
    log_det, _, chi_squared = whole.terms(slice(None), np.zeros((1, 1)))
    aic[NO_DARK_UNCERTAINTY] = 2 * p + marginals.data.n * LOG_2PI + (log_det + chi_squared).item()
    return FittedModels(aic, expected)


def _whole_log_ratio(marginals: Marginals) -> float:
    first, second, *_ = marginals.of_whole.values()
    return float(second.values[0] - first.values[0])


def _log_ratios(marginals: Marginals, subsets: Subsets) -> Floats:
    first, second, *_ = marginals.integrators.values()
    return second.log_marginals(subsets).values - first.log_marginals(subsets).values


def _expectation_of_log_ratio(
    marginals: Marginals, size: int, seed: int
) -> Callable[[NormalModel, float], Expectation]:
    """For a model and its τ: the mean over ℓ of the log ratio of m(x_ℓ), with x_ℓ drawn from it.

    The training samples and the random numbers are the same for every model.
    """
    data, dof = marginals.observations, size - marginals.observations.coefficients

    def log_ratios(rows: Ints, samples: NormalSamples) -> Floats:
        return _log_ratios(marginals, Subsets(data, rows, samples))

    if dof == 0:  # the marginal of values that are fitted exactly does not depend on them
        rows = marginals.training_samples(size, 1, seed, with_ties=True).rows()
        constant = Expectation(float(log_ratios(rows, rotated(data, rows))[0]), 0.0)
        return lambda model, tau: constant
    if dof == 1:
        training = marginals.training_samples(size, _EXPECTED_PAIRS, seed, with_ties=True)
        contrasts = Subsets.of(data, rows := training.rows()).normal
        assert isinstance(contrasts, Contrasts)
        # The trapezoid rule in log|d| tames the pole at d = 0.
        s = np.arange(-4.2, 2.3, 0.2)
        z = np.exp(s - np.exp(-s - 1))
        weights = z * (1 + np.exp(-s - 1)) * np.exp(-(z**2) / 2)

        def integrated(model: NormalModel, tau: float) -> Expectation:
            spread = np.sqrt(2 * model.variance(contrasts.variance / 2, tau))
            nodes = Contrasts(np.outer(spread, z).ravel(), contrasts.variance.repeat(len(z)))
            means = log_ratios(rows, nodes).reshape(-1, len(z)) @ weights / weights.sum()
            return Expectation(float(means.mean()), training.sampling_error(means) or 0.0)

        return integrated
    rng, count = np.random.default_rng(seed), max(200, 3 * _EXPECTED_SUBSETS // size**2)
    if data.columns is None:
        rows = np.array([rng.choice(marginals.data.n, size, replace=False) for _ in range(count)])
    else:
        rows = rng.choice(
            marginals.training_samples(size, count, seed, with_ties=True).rows(), count
        )
    subsets, noise = rotated(data, rows), rng.standard_normal(rows.shape)

    def simulated(model: NormalModel, tau: float) -> Expectation:
        values = np.sqrt(model.variance(subsets.eigenvalues, tau)) * noise
        draws = log_ratios(rows, dataclasses.replace(subsets, values=values))
        return Expectation(float(draws.mean()), float(draws.std(ddof=1)) / math.sqrt(count))

    return simulated
