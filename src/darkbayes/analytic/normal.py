"""The marginals of the two normal models (the paper's Theorems 1 and 2).

Each has the likelihood of `likelihood.py`. Where τ is a factor, it can be taken out of C, and under
a prior τ^a the integral over it has a closed form. Where τ is a term, it has none.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from darkbayes.analytic import estimators
from darkbayes.analytic.distributions import NormalMixture, Student
from darkbayes.analytic.integrator import Integrand, Integrator, LogMarginals
from darkbayes.analytic.likelihood import LOG_2PI, Contrasts, LeastSquares, Rotated
from darkbayes.analytic.quadrature import Integrals, integrate, redo_inaccurate
from darkbayes.analytic.subsets import Subsets
from darkbayes.core.types import Floats, Ints
from darkbayes.models import NormalModel

# Sums over contrasts take no factor to be below e^_FLOOR, which keeps exp on its fast path.
_FLOOR = -150.0

_ALL = slice(None)


class NormalGivenTau(NamedTuple):
    """Given τ, the coefficients are normal about their least-squares estimate."""

    log_likelihood: Floats
    fit: LeastSquares

    def mixed(self, weights: Floats, combinations: Floats, *, has_variance: bool) -> NormalMixture:
        sds = np.linalg.norm(combinations @ self.fit.root, axis=-1)
        return NormalMixture(weights, combinations @ self.fit.mean.T, sds.T, has_variance)

    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        mean = weights @ self.fit.mean
        spread = np.dstack([self.fit.root, self.fit.mean - mean]) * np.sqrt(weights)[:, None, None]
        return mean, np.tensordot(spread, spread, axes=([0, 2], [0, 2]))


@dataclass(frozen=True)
class NormalIntegrator(Integrator):
    """What the two have in common."""

    model: NormalModel

    def without_dark_uncertainty(self, subsets: Subsets) -> Floats:
        log_factor, chi_squared = subsets.normal.as_reported()
        return log_factor - chi_squared / 2

    def residual_uncertainties(self, whole: Subsets, tau: float) -> Floats:
        data = whole.observations
        (root,) = self.least_squares(as_rotated(whole), np.array([tau])).root
        variances = self.model.variance(data.uncertainties**2, tau)
        return estimators.residual_uncertainties(data, variances, root)

    @abstractmethod
    def least_squares(self, whole: Rotated, tau: Floats) -> LeastSquares:
        """The fit at the model's covariance for each of `tau`."""

    @abstractmethod
    def maximum_likelihood(self, whole: Rotated) -> estimators.Maximum:
        """The best fit over the coefficients and τ."""


class ScaledNormal(NormalIntegrator):
    """C = τ²U."""

    def log_marginals(self, subsets: Subsets) -> LogMarginals:
        log_factor, chi_squared = subsets.normal.as_reported()
        if (a := self.prior.prior.power) is not None:
            return LogMarginals(
                log_factor + power_law_integral(chi_squared, subsets.normal.dof, a), 0.0
            )
        log_value, axis, step = self.integrand(subsets)
        found = integrate(log_value, len(subsets), axis, step)
        return LogMarginals(log_factor + found.log_value, float(found.error.max()))

    def integrand(self, subsets: Subsets) -> Integrand:
        (_, chi_squared), dof = subsets.normal.as_reported(), subsets.normal.dof

        def log_value(rows: Ints | slice, tau: Floats) -> Floats:
            rest = self.prior.log_density(tau) - dof * np.log(tau)
            return rest - chi_squared[rows, None] / (2 * tau**2)

        spread = np.sqrt(np.where(chi_squared > 0, chi_squared / (dof + 1), 1.0))
        low_rate = math.inf if chi_squared.all() else self.prior.tails.tied_rate(dof)
        return self.prior.integrand(log_value, (spread.min() / 3, spread.max()), low_rate, dof)

    def given_tau(self, whole: Subsets, tau: Floats, importance: Floats) -> NormalGivenTau:
        fit = self.least_squares(as_rotated(whole), tau)
        return NormalGivenTau(-whole.normal.dof * np.log(tau) - fit.chi_squared / 2, fit)

    def closed_form(self, whole: Subsets, combinations: Floats) -> Student | None:
        """Under a prior τ^a it is Student's, with n − p − 1 − a degrees of freedom."""
        if (a := self.prior.prior.power) is None:
            return None
        fit, dof = estimators.weighted_fit(as_rotated(whole)), whole.normal.dof - 1 - a
        scale = fit.uncertainties(combinations) * math.sqrt(fit.chi_squared / dof)
        return Student(combinations @ fit.mean, scale, dof)

    def least_squares(self, whole: Rotated, tau: Floats) -> LeastSquares:
        mean, root, chi_squared = whole.at_zero
        return LeastSquares(
            mean.repeat(len(tau), 0), root * tau[:, None, None], chi_squared / tau**2
        )

    def maximum_likelihood(self, whole: Rotated) -> estimators.Maximum:
        n, (log_det, _, chi_squared) = whole.values.size, whole.terms(_ALL, np.zeros((1, 1)))
        tau = math.sqrt(chi_squared.item() / n)
        return estimators.Maximum(
            tau, -(n * (LOG_2PI + 1) + log_det.item()) / 2 - n * math.log(tau)
        )


class AddedNormal(NormalIntegrator):
    """C = U + τ²I."""

    def log_marginals(self, subsets: Subsets) -> LogMarginals:
        log_value, axis, step = integrand = self.integrand(subsets)
        if isinstance(subsets.normal, Contrasts):
            rough = self._sum_over_contrasts(subsets.normal, integrand)
            found = redo_inaccurate(rough, log_value, axis, step)
        else:
            found = integrate(log_value, len(subsets), axis, step)
        return LogMarginals(found.log_value, float(found.error.max()))

    def integrand(self, subsets: Subsets) -> Integrand:
        samples, prior = subsets.normal, self.prior

        def log_value(rows: Ints | slice, tau: Floats) -> Floats:
            return samples.log_likelihood(rows, tau) + prior.of_samples(tau, rows, len(samples))

        return prior.integrand(log_value, samples.scales(), prior.tails.origin + 1, samples.dof)

    def given_tau(self, whole: Subsets, tau: Floats, importance: Floats) -> NormalGivenTau:
        (log_likelihood,) = whole.normal.log_likelihood(_ALL, tau[None])
        return NormalGivenTau(log_likelihood, self.least_squares(as_rotated(whole), tau))

    def least_squares(self, whole: Rotated, tau: Floats) -> LeastSquares:
        return whole.least_squares(tau)

    def maximum_likelihood(self, whole: Rotated) -> estimators.Maximum:
        return estimators.maximise_over_term(whole)

    def _sum_over_contrasts(self, contrasts: Contrasts, integrand: Integrand) -> Integrals:
        """The first pass of `integrate`, with the prior folded into the weights of the nodes."""
        _, axis, step = integrand
        tau, log_jacobian = axis.nodes(axis.grid(step)[None])
        log_weights = self.prior.log_density(tau) + log_jacobian
        peak = log_weights.max(axis=1, keepdims=True)
        with np.errstate(invalid="ignore"):  # a prior that is zero throughout is explained later
            weights = np.exp(np.maximum(log_weights - peak, _FLOOR))
        total, alternating = contrasts.weighted_sums(tau[0], weights, _FLOOR)
        log_value = np.log(total).reshape(len(peak), -1) + (peak + (math.log(step) - LOG_2PI / 2))
        floors = 2 * tau.size * math.exp(_FLOOR) / math.sqrt(contrasts.variance.min())
        return Integrals(log_value.ravel(), (np.abs(alternating) + floors) / total)


def as_rotated(whole: Subsets) -> Rotated:
    """The whole sample along the eigenvectors of U."""
    assert isinstance(whole.normal, Rotated)
    return whole.normal


def power_law_integral(chi_squared: Floats, dof: float, a: float) -> Floats:
    """log ∫ τ^(a−dof) exp(−χ²/2τ²) dτ = log ½Γ(k)(χ²/2)^−k, with k = (dof − 1 − a)/2."""
    k = (dof - 1 - a) / 2
    with np.errstate(divide="ignore"):
        return math.lgamma(k) - math.log(2) - k * np.log(chi_squared / 2)
