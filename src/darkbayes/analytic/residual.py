"""The marginals of any model of independent residuals, with μ integrated out numerically.

Two shortcuts save that integral for a training pair. Its likelihood is the density of the
difference d of two residuals, which a model may know. And if τ is a factor on symmetric errors,
the marginal under the prior 1/τ is 1/(2|d|), whatever their shape.

As τ → 0, a factor's likelihood gathers at the values. Near k equal ones, each other value is far
out in its tail, of index ν_j, so the posterior of log τ goes like τ to the power

    origin + 2 − k + Σ_j ν_j,

where the prior goes like τ^origin. The marginal is infinite unless that power is positive.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from darkbayes.analytic.integrator import Integrand, Integrator, LogMarginals
from darkbayes.analytic.location import LocationIntegral
from darkbayes.analytic.panels import PanelsGivenTau
from darkbayes.analytic.quadrature import DEPTH, integrate
from darkbayes.analytic.subsets import Observations, Subsets
from darkbayes.core.errors import InputError
from darkbayes.core.types import Bools, Floats, Ints
from darkbayes.models import BuiltinModel, shape
from darkbayes.models.model import Reported

# The most (value, τ) combinations in one integral over μ; each starts with a dozen panels.
_BLOCK = 2**14
# A sample's likelihood is first scanned at one τ in 1 + m/16: its peak narrows as m grows, so most
# nodes are then known to be negligible.
_VALUES_PER_STRIDE = 16
# The narrowest feature of a factor's likelihood that is looked for, relative to the widest. Values
# closer than this are as good as tied, where floats can tell them apart at all.
_FINEST = 1e-30
# The likelihood must fall faster than |μ| to minus this power. At 1 its integral is infinite, and
# below this the part beyond the reach of the panels would exceed the tolerance.
_SLOWEST_FALL = 1.9


@dataclass(frozen=True)
class ResidualIntegrator(Integrator):
    """For a model that is known by the density of one residual. `headroom` is that density's."""

    headroom: float

    def log_marginals(self, subsets: Subsets) -> LogMarginals:
        x, _ = _sorted(subsets.observations, subsets.rows)
        symmetric_factor = isinstance(self.model, BuiltinModel) and self.model.tau.is_factor
        if symmetric_factor and x.shape[1] == 2 and self.prior.prior.power == -1:
            return LogMarginals(-np.log(2 * (x[:, 1] - x[:, 0])), 0.0)
        inner_errors = [0.0]
        log_value, axis, step = self._integrand(subsets, inner_errors.append)
        found = integrate(log_value, len(subsets), axis, step)
        return LogMarginals(found.log_value, float(found.error.max()) + max(inner_errors))

    def without_dark_uncertainty(self, subsets: Subsets) -> Floats:
        tau = np.full((len(subsets), 1), self.model.tau.neutral)
        x, reported = _sorted(subsets.observations, subsets.rows)
        return self._log_likelihood(x, reported, tau, np.zeros_like(tau), subsets.fraction)[0][:, 0]

    def integrand(self, subsets: Subsets) -> Integrand:
        return self._integrand(subsets, lambda error: None)

    def given_tau(self, whole: Subsets, tau: Floats, importance: Floats) -> PanelsGivenTau:
        x, reported = _sorted(whole.observations, whole.rows)
        weight = self._scanned(x, reported, tau[None], importance[None], 1.0)
        integral = LocationIntegral(self.model, x, reported, tau[None], 1.0, self.headroom)
        log_value, _, panels = integral.compute(weight, keep_panels=True)
        assert panels is not None
        return PanelsGivenTau(log_value[0], panels)

    def residual_uncertainties(self, whole: Subsets, tau: float) -> Floats:
        """To first order the fitted mean has the variance 1/ΣI.

        That is also its covariance with each value. I is a value's Fisher information, and for
        normal errors this is the usual formula.
        """
        variance, information = self.variance_and_information(whole.observations.reported, tau)
        return np.sqrt(np.maximum(variance - 1 / information.sum(), 0))

    def variance_and_information(self, reported: Reported, tau: float) -> tuple[Floats, Floats]:
        """The variance of each value at this τ, and its Fisher information about the mean."""
        variance, information = np.empty((2, len(reported.u)))
        for dof in np.unique(reported.dof).tolist():
            same = reported.dof == dof
            variance[same], information[same] = shape.variance_and_information(
                self._density_at(dof), reported.u[same], tau
            )
        return variance, information

    def has_finite_marginals(self, subsets: Subsets) -> Bools:
        x, reported = _sorted(subsets.observations, subsets.rows)
        # A power b < 1 of the likelihood has tails in μ that are b times as heavy.
        falls = subsets.fraction * (self._tail_index(reported) + 1).sum(axis=1)
        integrable = (falls > _SLOWEST_FALL) | (x.shape[1] == 1)
        return integrable & (self._low_rates(x, reported, subsets.fraction) > 0)

    def _integrand(self, subsets: Subsets, note_error: Callable[[float], None]) -> Integrand:
        (x, reported), fraction = _sorted(subsets.observations, subsets.rows), subsets.fraction

        def log_value(rows: Ints | slice, tau: Floats) -> Floats:
            some, log_prior = x[rows], self.prior.log_density(tau)
            size = (len(some), tau.shape[1])
            log_likelihood, error = self._log_likelihood(
                some,
                Reported(*(column[rows] for column in reported)),
                np.broadcast_to(tau, size),
                np.broadcast_to(log_prior + np.log(tau), size),
                fraction,
            )
            note_error(error)
            return log_likelihood + log_prior

        if (low_rate := float(self._low_rates(x, reported, fraction).min())) <= 0:
            raise InputError(
                f"Under the prior {self.prior.prior.name}, the marginal likelihood of "
                f"{self.model.title} is infinite: too many values are equal, or its tails are too "
                "heavy, to keep τ from 0. Give the values with more digits, or use a prior that "
                "keeps τ from 0, such as --prior at-least-one."
            )
        return self.prior.integrand(
            log_value, self._scales(x, reported), low_rate, subsets.normal.dof
        )

    def _log_likelihood(
        self, x: Floats, reported: Reported, tau: Floats, importance: Floats, fraction: float
    ) -> tuple[Floats, float]:
        """log L at each sample's row of τ, and the largest relative error of an integral."""
        model, m = self.model, x.shape[1]
        if m == 1:
            return np.zeros(tau.shape), 0.0
        if m == 2 and isinstance(model, BuiltinModel) and model.difference:
            first, second = (Reported(*(column[:, [k]] for column in reported)) for k in (0, 1))
            return model.difference(np.diff(x), first, second, tau), 0.0
        importance = self._scanned(x, reported, tau, importance, fraction)
        result, error, size = np.empty(tau.shape), 0.0, max(1, _BLOCK // (m * tau.shape[1]))
        for start in range(0, len(x), size):
            part = slice(start, start + size)
            some = Reported(*(column[part] for column in reported))
            integral = LocationIntegral(model, x[part], some, tau[part], fraction, self.headroom)
            result[part], errors, _ = integral.compute(importance[part])
            error = max(error, float(errors.max()))
        return result, error

    def _scanned(
        self, x: Floats, reported: Reported, tau: Floats, importance: Floats, fraction: float
    ) -> Floats:
        """`importance`, set to −∞ wherever a coarse scan in τ finds nothing on either side."""
        stride = min(1 + x.shape[1] // _VALUES_PER_STRIDE, tau.shape[1] // 32)
        if stride <= 1:
            return importance
        coarse = importance[:, ::stride]
        integral = LocationIntegral(
            self.model, x, reported, tau[:, ::stride], fraction, self.headroom
        )
        terms = integral.compute(coarse).log_value + coarse
        counts = terms >= terms.max(axis=1, keepdims=True) - DEPTH
        near = counts | np.pad(counts[:, 1:], [(0, 0), (0, 1)], constant_values=False)
        return np.where(near.repeat(stride, axis=1)[:, : tau.shape[1]], importance, -np.inf)

    def _low_rates(self, x: Floats, reported: Reported, fraction: float) -> Floats:
        """For each sample, the power of τ that the posterior of log τ follows as τ → 0."""
        origin = self.prior.tails.origin
        if not self.model.tau.is_factor or x.shape[1] == 1:
            return np.full(len(x), origin + 1)
        index = self._tail_index(reported)
        equal = x[:, :, None] == x[:, None, :]
        each = np.where(equal, -1.0, index[:, None, :]).sum(axis=2)
        return np.round(origin + 2 + fraction * each.min(axis=1), 6)

    def _tail_index(self, reported: Reported) -> Floats:
        tau = reported.u**self.model.tau.unit_power
        return shape.tail_index(
            lambda r, u, t: self.model.evaluate(r, reported, t), reported.u, tau
        )

    def _scales(self, x: Floats, reported: Reported) -> tuple[float, float]:
        """The τ at which the dark uncertainty equals the smallest and the largest scale."""
        per_tau = reported.u ** (1 - self.model.tau.unit_power)
        spread, gaps = np.ptp(x, axis=1, keepdims=True), np.diff(x)
        if not self.model.tau.is_factor:
            return (reported.u / per_tau).min(), (np.hypot(reported.u, spread) / per_tau).max()
        widths = np.exp(-self.model.evaluate(np.zeros(1), reported, np.ones(1))) / math.sqrt(
            2 * math.pi
        )
        if not gaps.any():
            return 1.0, 1.0
        high = (spread / widths).max()
        return max(gaps[gaps > 0].min() / widths.max() / 3, _FINEST * high), high

    def _density_at(self, dof: float) -> shape.LogDensity:
        return lambda r, u, tau: self.model.evaluate(r, Reported(u, np.full_like(u, dof)), tau)


def _sorted(data: Observations, rows: Ints) -> tuple[Floats, Reported]:
    """The values of each subset in rising order, and their uncertainties."""
    rows = np.take_along_axis(rows, data.offsets[rows].argsort(axis=1), axis=1)
    return data.offsets[rows], Reported(*(column[rows] for column in data.reported))
