"""Criteria beyond the paper's three. Each is on the log scale, positive for random effects."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from darkbayes.analytic.likelihood import LOG_2PI, Pairs, Rotated, pairs_of, subsets_of
from darkbayes.analytic.marginals import Marginals
from darkbayes.core.training import TrainingSamples
from darkbayes.core.types import Floats, Ints
from darkbayes.models import LOCATION_SCALE, MODELS, NO_DARK_UNCERTAINTY, RANDOM_EFFECTS

# The expected IBF averages over at most this many pairs, or simulates this many larger subsets.
_EXPECTED_PAIRS, _EXPECTED_SUBSETS = 500, 20_000


class Maximum(NamedTuple):
    """The maximum of a likelihood, and the τ at which it lies."""

    tau: float
    log_likelihood: float


class Expectation(NamedTuple):
    """An expected value, with its Monte Carlo error (0 if nothing was sampled)."""

    estimate: float
    error: float


def log_mean_exp(values: Floats, sign: int = 1) -> float:
    """log mean exp(sign·values), in blocks, since there may be a hundred million."""
    peak = values.max() if sign > 0 else -values.min()
    blocks = np.array_split(values, len(values) // 2**20 + 1)
    total = sum(np.exp(sign * block - peak).sum() for block in blocks)
    return float(peak + math.log(total / len(values)))


def fractional_correction(marginals: Marginals, size: int) -> float:
    """log m_b(LS) − log m_b(RE), where m_b integrates f^b π and b = size/n (O'Hagan 1995)."""
    part = marginals.of(dataclasses.replace(marginals.whole, fraction=size / marginals.data.n))
    return float(part.location_scale[0] - part.random_effects[0])


def maximise_random_effects(whole: Rotated, *, restricted: bool = False) -> Maximum:
    """The τ ≥ 0 of greatest likelihood; with `restricted`, of greatest REML likelihood.

    Either may have several peaks, so a grid finds the highest and then closes in on it.
    """

    def log_likelihood(tau: Floats) -> Floats:
        fit = whole.fit(slice(None), tau[None])
        deviance = whole.size * LOG_2PI + fit.log_det + fit.chi_squared
        return -0.5 * (deviance + np.log(fit.precision) if restricted else deviance)[0]

    low, high = whole.scales()
    nodes = math.ceil(20 * math.log(1e4 * high / low))
    tau = np.append(0, np.geomspace(low / 1e3, 10 * high, nodes))
    for _ in range(7):
        heights = log_likelihood(tau)
        best = int(heights.argmax())
        found = Maximum(float(tau[best]), float(heights[best]))
        tau = np.linspace(tau[max(best - 1, 0)], tau[min(best + 1, len(tau) - 1)], 33)
    at_zero = float(log_likelihood(np.zeros(1))[0])
    # Near 0 the likelihood is flat to rounding, which would otherwise pass for a tiny τ.
    flat = found.log_likelihood - at_zero <= 1e-14 * (abs(at_zero) + whole.size)
    return Maximum(0.0, at_zero) if flat else found


def maximum_likelihood(whole: Rotated) -> dict[str, Maximum]:
    """The best fit of each candidate model."""
    n, fit = whole.size, whole.fit(slice(None), np.zeros((1, 1)))
    chi_squared, log_factor = fit.chi_squared.item(), -0.5 * (n * LOG_2PI + fit.log_det.item())
    tau = math.sqrt(chi_squared / n)
    return {
        LOCATION_SCALE: Maximum(tau, log_factor - n * math.log(tau) - n / 2),
        RANDOM_EFFECTS: maximise_random_effects(whole),
        NO_DARK_UNCERTAINTY: Maximum(0.0, log_factor - chi_squared / 2),
    }


def akaike(fits: dict[str, Maximum]) -> dict[str, float]:
    """AIC = 2k − 2 log L of each candidate; smaller is better."""
    return {
        model: 2 * (2 if model in MODELS else 1) - 2 * fit.log_likelihood
        for model, fit in fits.items()
    }


def expected_correction(
    marginals: Marginals, size: int, model: str, tau: float, seed: int
) -> Expectation:
    """The mean over ℓ of E[log m_LS(X_ℓ) − log m_RE(X_ℓ)], with X_ℓ drawn from a fitted model.

    Berger and Pericchi (1996) replace the observed training samples by their expectation at the
    maximum likelihood estimate. It is the log that is averaged here, as in the paper: under the
    reference priors m_LS = 1/(2|d|), and the ratio itself has no finite expectation.
    """
    n = marginals.data.n
    factor, term = (tau**2, 0.0) if model == LOCATION_SCALE else (1.0, tau**2)
    if size == 1:  # the marginal of one value does not depend on the value
        single = marginals.of_rows(np.zeros((1, 1), dtype=np.intp))
        return Expectation(float(single.location_scale[0] - single.random_effects[0]), 0.0)
    if size == 2:
        training = TrainingSamples.choose(n, 2, _EXPECTED_PAIRS, seed)
        variance = pairs_of(marginals.data, training.rows()).variance
        means = _expected_for_pairs(marginals, variance, factor * variance + 2 * term)
        return Expectation(float(means.mean()), training.sampling_error(means) or 0.0)
    rng = np.random.default_rng(seed)
    count = max(200, 3 * _EXPECTED_SUBSETS // size**2)
    rows = np.array([rng.choice(n, size, replace=False) for _ in range(count)])
    draws = _simulated(marginals, rows, factor, term, rng)
    return Expectation(float(draws.mean()), float(draws.std(ddof=1)) / math.sqrt(count))


def _expected_for_pairs(marginals: Marginals, reported: Floats, actual: Floats) -> Floats:
    """E over d ~ N(0, actual), by the trapezoid rule in log|d|, which tames the pole at d = 0."""
    s = np.arange(-4.2, 2.3, 0.2)
    z = np.exp(s - np.exp(-s - 1))
    weights = z * (1 + np.exp(-s - 1)) * np.exp(-(z**2) / 2)
    pairs = Pairs(np.outer(np.sqrt(actual), z).ravel(), np.repeat(reported, len(z)))
    found = marginals.of(pairs)
    correction = (found.location_scale - found.random_effects).reshape(-1, len(z))
    return correction @ weights / weights.sum()


def _simulated(
    marginals: Marginals, rows: Ints, factor: float, term: float, rng: np.random.Generator
) -> Floats:
    """The correction for one simulated sample on each of `rows`."""
    subsets = subsets_of(marginals.data, rows)
    values = np.sqrt(factor * subsets.eigenvalues + term) * rng.standard_normal(rows.shape)
    found = marginals.of(dataclasses.replace(subsets, values=values))
    return found.location_scale - found.random_effects
