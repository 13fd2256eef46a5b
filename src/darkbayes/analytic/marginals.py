"""Marginal likelihoods m(x) = ∫∫ f(x | μ, τ) π(τ) dμ dτ (the paper's Theorems 1 and 2).

One prior serves the whole sample and every training sample. In particular the random effects
reference prior is built from the full U, also inside m(x_ℓ): only then is m(x)/m(x_ℓ) the density
of the remaining data.
"""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from darkbayes.analytic.likelihood import LOG_2PI, Pairs, Rotated, Samples, samples_of
from darkbayes.analytic.quadrature import Axis, Integrals, LogIntegrand, integrate, mend
from darkbayes.core.linalg import rotate
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats, Ints
from darkbayes.models import LOCATION_SCALE, RANDOM_EFFECTS
from darkbayes.priors import Priors, Spectrum
from darkbayes.priors.evaluation import evaluate
from darkbayes.priors.prior import PowerLaw
from darkbayes.priors.propriety import Ends, feature_range, measure_ends, proper_rows
from darkbayes.priors.spectrum import UNIT_SPECTRUM

# E-folds between the outermost feature of an integrand and the stretched part of the axis.
_MARGIN = 1.0

# Sums over pairs take no factor to be below e^_FLOOR, which keeps exp on its fast path.
_FLOOR = -150.0

# The compiled kernel repays its loading on the pairs of this many measurements, in such blocks.
_COMPILED_SIZE, _COMPILED_BLOCK = 1_000, 2**14


class LogMarginals(NamedTuple):
    """log m of each sample under each candidate, and a bound on their errors."""

    location_scale: Floats
    random_effects: Floats
    no_dark_uncertainty: Floats
    error: float

    @property
    def log_ratio(self) -> Floats:
        """log m(random effects) − log m(location-scale)."""
        return self.random_effects - self.location_scale


class Integrand(NamedTuple):
    """Likelihood times prior as a function of τ, and how to integrate it."""

    log_value: LogIntegrand
    axis: Axis
    step: float


class Integrator:
    """The marginals of any samples, under the priors that belong to one U."""

    def __init__(self, priors: Priors, spectrum: Spectrum, ends: dict[str, Ends]) -> None:
        self.priors = priors
        self.spectrum = spectrum
        self.ends = ends

    def of(self, samples: Samples) -> LogMarginals:
        """The marginals of any batch of proper samples."""
        log_factor, chi_squared = samples.as_reported()
        scaled, scaled_error = self._location_scale(chi_squared, samples.size)
        log_value, axis, step = self.random_effects(samples)
        if isinstance(samples, Pairs):
            added = mend(self._sum_over_pairs(samples, axis, step), log_value, axis, step)
        else:
            added = integrate(log_value, len(samples), axis, step)
        return LogMarginals(
            log_factor + scaled,
            added.log_value,
            log_factor - chi_squared / 2,
            max(scaled_error, float(added.error.max())),
        )

    def random_effects(self, samples: Samples) -> Integrand:
        """The integrand of m(x | random effects)."""
        ends = self.ends[RANDOM_EFFECTS]

        def log_value(rows: Ints | slice, tau: Floats) -> Floats:
            return samples.log_likelihood(rows, tau) + self._log_prior(tau, rows, len(samples))

        rates = ends.origin + 1, ends.tail_rate(samples.size)
        axis = self._axis(RANDOM_EFFECTS, self.spectrum, samples.scales(), rates)
        return Integrand(log_value, axis, _step(samples.size, ends))

    def location_scale(self, chi_squared: Floats, size: float) -> Integrand:
        """τ^−(m−1) exp(−χ²/2τ²) π(τ): that of m(x | location-scale), less its constant factor."""
        prior, ends = self.priors[LOCATION_SCALE], self.ends[LOCATION_SCALE]

        def log_value(rows: Ints | slice, tau: Floats) -> Floats:
            rest = evaluate(prior, tau, UNIT_SPECTRUM) - (size - 1) * np.log(tau)
            return rest - chi_squared[rows, None] / (2 * tau**2)

        spread = np.sqrt(np.where(chi_squared > 0, chi_squared / size, 1.0))
        low_rate = math.inf if chi_squared.all() else ends.tied_rate(size)
        scales, rates = (spread.min() / 3, spread.max()), (low_rate, ends.tail_rate(size))
        axis = self._axis(LOCATION_SCALE, UNIT_SPECTRUM, scales, rates)
        return Integrand(log_value, axis, _step(size, ends))

    def _log_prior(self, tau: Floats, rows: Ints | slice, count: int) -> Floats:
        """The random effects log π(τ) for `rows` of `count` samples. Here all have the same."""
        return self._log_prior_by_set(tau)

    def _log_prior_by_set(self, tau: Floats) -> Floats:
        """The same for each U."""
        return evaluate(self.priors[RANDOM_EFFECTS], tau, self.spectrum)

    def _sum_over_pairs(self, pairs: Pairs, axis: Axis, step: float) -> Integrals:
        """The first pass of `integrate`, with the prior folded into the weights of the nodes."""
        tau, log_jacobian = axis.nodes(axis.grid(step)[None])
        log_weights = self._log_prior_by_set(tau) + log_jacobian
        peak = log_weights.max(axis=1, keepdims=True)
        with np.errstate(invalid="ignore"):  # a prior that is zero throughout is explained later
            weights = np.exp(np.maximum(log_weights - peak, _FLOOR))
        total, alternating = pairs.weighted_sums(tau[0], weights, _FLOOR)
        log_value = np.log(total).reshape(len(peak), -1) + (peak + (math.log(step) - LOG_2PI / 2))
        floors = 2 * tau.size * math.exp(_FLOOR) / math.sqrt(pairs.variance.min())
        return Integrals(log_value.ravel(), (np.abs(alternating) + floors) / total)

    def _location_scale(self, chi_squared: Floats, size: float) -> tuple[Floats, float]:
        """The logs of those integrals, in closed form if there is one, and their largest error."""
        prior = self.priors[LOCATION_SCALE]
        if isinstance(prior.log_density, PowerLaw) and (prior.lower, prior.upper) == (0, math.inf):
            return power_law_integral(chi_squared, size, prior.log_density.a), 0.0
        log_value, axis, step = self.location_scale(chi_squared, size)
        found = integrate(log_value, len(chi_squared), axis, step)
        return found.log_value, float(found.error.max())

    def _axis(
        self, model: str, u: Spectrum, scales: tuple[float, float], rates: tuple[float, float]
    ) -> Axis:
        prior = self.priors[model]
        low, high = feature_range(prior, u)
        start, stop = min(low, math.log(scales[0])), max(high, math.log(scales[1]))
        return Axis(start - _MARGIN, stop + _MARGIN, *rates, prior.lower, prior.upper)


class Marginals(Integrator):
    """The marginals of one set of measurements, and of its subsets, under one pair of priors."""

    def __init__(self, data: Measurements, priors: Priors) -> None:
        eigenvalues, ones, values = rotate(data)
        spectrum = Spectrum.of(data.uncertainties, eigenvalues, ones)
        super().__init__(priors, spectrum, measure_ends(priors, spectrum))
        self.data = data
        self.whole = Rotated(eigenvalues[None], ones[None], values[None])

    def under(self, priors: Priors) -> Marginals:
        """The same under other priors, without decomposing U again."""
        other = copy.copy(self)
        other.priors, other.ends = priors, measure_ends(priors, self.spectrum)
        return other

    def proper(self, rows: Ints) -> Ints:
        """Those of the training samples `rows` that have finite marginals."""
        return proper_rows(self.data, self.ends, rows)

    def of_rows(self, rows: Ints) -> LogMarginals:
        """The marginals of the training samples in `rows`, shape (samples, m)."""
        count, size = rows.shape
        large = size == 2 and self.data.n >= _COMPILED_SIZE and count >= _COMPILED_BLOCK
        return self.of(samples_of(self.data, rows, compiled=large))


def power_law_integral(chi_squared: Floats, size: float, a: float) -> Floats:
    """log ∫ τ^(a−m+1) exp(−χ²/2τ²) dτ = log ½Γ(k)(χ²/2)^−k, with k = (m − 2 − a)/2."""
    k = (size - 2 - a) / 2
    with np.errstate(divide="ignore"):
        return math.lgamma(k) - math.log(2) - k * np.log(chi_squared / 2)


def _step(size: float, ends: Ends) -> float:
    """A first step in log τ. The integrand's peak has a width near 1/√(2m)."""
    return min(ends.width, max(0.02, 1 / math.sqrt(60 + 10 * size)))
