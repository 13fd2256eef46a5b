"""What the field quotes: least squares, expansion factors, and classical estimates of a term τ.

Each is written for a general U and X, and is the usual formula for independent values with one
mean. Coefficients are the centred ones.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from darkbayes.analytic.likelihood import LOG_2PI, Rotated
from darkbayes.analytic.subsets import Observations
from darkbayes.core.types import Floats

# A value whose own weight in its fitted value is within this of 1 is fitted exactly.
_EXACTLY_FITTED = 1e-12

# Newton's method stops at this relative excess of χ². It takes about six steps, and a few more for
# each decade that the uncertainties span.
_SOLVED, _MOST_STEPS = 1e-14, 300


class Maximum(NamedTuple):
    """The maximum of a likelihood, and the τ at which it lies."""

    tau: float
    log_likelihood: float


class WeightedFit(NamedTuple):
    """Generalised least squares at C = U + τ²I. The coefficients' covariance is root·rootᵀ."""

    tau: float
    mean: Floats
    root: Floats
    chi_squared: float

    def uncertainties(self, combinations: Floats) -> Floats:
        """The standard uncertainty of each combination of the coefficients."""
        return np.linalg.norm(combinations @ self.root, axis=-1)


def weighted_fit(whole: Rotated, tau: float = 0.0) -> WeightedFit:
    """For one mean, 1ᵀC⁻¹x / 1ᵀC⁻¹1, with the standard uncertainty (1ᵀC⁻¹1)^−1/2."""
    (mean,), (root,), (chi_squared,) = (
        whole.least_squares(np.array([tau])) if tau else whole.at_zero
    )
    return WeightedFit(tau, mean, root, float(chi_squared))


def dersimonian_laird(whole: Rotated) -> WeightedFit:
    """The τ that sets χ² to its expectation, n − p + τ² tr Q; or 0."""
    plain, variances = weighted_fit(whole), whole.eigenvalues[0]
    trace = _share_unfitted(whole.columns[0], variances, plain.root) @ (1 / variances)
    return weighted_fit(whole, math.sqrt(max(plain.chi_squared - whole.dof, 0) / trace))


def paule_mandel(whole: Rotated) -> WeightedFit:
    """The fit at `paule_mandel_tau`."""
    return weighted_fit(whole, paule_mandel_tau(whole))


def paule_mandel_tau(whole: Rotated) -> float:
    """The τ at which χ², with τ in the weights, is n − p; or 0.

    1/χ² rises with τ² and is concave in it, so Newton's method climbs to the root from 0 without
    passing it. The derivative of χ² is minus the sum of the squared weighted residuals.
    """
    variances, columns, values = whole.eigenvalues[0], whole.columns[0], whole.centred_values[0]
    fit, added = weighted_fit(whole), 0.0
    centre = fit.mean
    for _ in range(_MOST_STEPS):
        slope = (((values - columns @ (fit.mean - centre)) / (variances + added)) ** 2).sum()
        excess = fit.chi_squared / whole.dof - 1
        if excess <= _SOLVED:
            break
        added += excess * fit.chi_squared / slope
        fit = weighted_fit(whole, math.sqrt(added))
    return fit.tau


def restricted_maximum_likelihood(whole: Rotated) -> WeightedFit:
    """The τ that maximises the likelihood with the coefficients integrated out."""
    return weighted_fit(whole, maximise_over_term(whole, restricted=True).tau)


def maximise_over_term(whole: Rotated, *, restricted: bool = False) -> Maximum:
    """The τ ≥ 0 of greatest likelihood; with `restricted`, of greatest REML likelihood.

    Either may have several peaks, so a grid finds the highest and then closes in on it.
    """
    n = whole.values.size

    def log_likelihood(tau: Floats) -> Floats:
        log_det, log_precision, chi_squared = whole.terms(slice(None), tau[None])
        deviance = n * LOG_2PI + log_det + chi_squared
        return -0.5 * (deviance + log_precision if restricted else deviance)[0]

    low, high = whole.scales()
    nodes = math.ceil(20 * math.log(1e4 * high / low))
    tau = np.append(
        0, np.geomspace(low / 1e3, 10 * high * math.sqrt(whole.columns.shape[2]), nodes)
    )
    for _ in range(7):
        heights = log_likelihood(tau)
        best = int(heights.argmax())
        found = Maximum(float(tau[best]), float(heights[best]))
        tau = np.linspace(tau[max(best - 1, 0)], tau[min(best + 1, len(tau) - 1)], 33)
    at_zero = float(log_likelihood(np.zeros(1))[0])
    # Near 0 the likelihood is flat to rounding, which would otherwise pass for a tiny τ.
    flat = found.log_likelihood - at_zero <= 1e-14 * (abs(at_zero) + n)
    return Maximum(0.0, at_zero) if flat else found


def residuals(data: Observations, fit: WeightedFit) -> Floats:
    """Each value less its fitted value."""
    return data.offsets - (fit.mean if data.columns is None else data.columns @ fit.mean)


def normalised_residuals(data: Observations, fit: WeightedFit) -> Floats:
    """Each residual over the value's own uncertainty, as CODATA defines them."""
    return residuals(data, fit) / data.uncertainties


def codata_expansion_factor(data: Observations, fit: WeightedFit) -> float:
    """The least factor on all uncertainties that leaves no normalised residual above 2; or 1."""
    return max(1.0, float(np.abs(normalised_residuals(data, fit)).max()) / 2)


def pdg_scale_factor(data: Observations, fit: WeightedFit) -> float:
    """The Particle Data Group's S = √(χ²/(N − 1)) for one mean, or 1 if that is less.

    Only the N measurements with u_i ≤ 3√n·u(mean) count, since imprecise ones would dilute χ².
    If that leaves fewer than two, all count.
    """
    n = len(data.offsets)
    kept = np.flatnonzero(data.uncertainties <= 3 * math.sqrt(n) * fit.root.item())
    if not 2 <= len(kept) < n:
        return max(1.0, math.sqrt(fit.chi_squared / (n - 1)))
    scaled, r = normalised_residuals(data, fit)[kept], data.correlation
    weighted = scaled if r is None else np.linalg.solve(r[np.ix_(kept, kept)], scaled)
    return max(1.0, math.sqrt(scaled @ weighted / (len(kept) - 1)))


def residual_uncertainties(data: Observations, variances: Floats, root: Floats) -> Floats:
    """u(x_i − fit_i) = √(C_ii − u²(fit_i)): the fit contains x_i, so the variances subtract."""
    columns = np.ones((len(variances), 1)) if data.columns is None else data.columns
    if data.correlation is None:
        return np.sqrt(variances * _share_unfitted(columns, variances, root))
    return np.sqrt(variances * _less_leverage(columns, variances, root))


def _share_unfitted(columns: Floats, variances: Floats, root: Floats) -> Floats:
    """1 less each independent value's leverage. For one coefficient, no dominant value cancels."""
    if columns.shape[1] > 1:
        return _less_leverage(columns, variances, root)
    weights = columns[:, 0] ** 2 / variances
    others, top = weights.sum() - weights, int(weights.argmax())
    others[top] = np.delete(weights, top).sum()
    return others / weights.sum()


def _less_leverage(columns: Floats, variances: Floats, root: Floats) -> Floats:
    share = 1 - ((columns @ root) ** 2).sum(axis=1) / variances
    return np.where(share > _EXACTLY_FITTED, share, 0.0)
