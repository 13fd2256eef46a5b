"""What the field quotes: the weighted mean, expansion factors, and classical estimates of τ.

Each is written for a general U and is the usual formula when U is diagonal. Means are offsets
from the data's origin.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from darkbayes.analyses.criteria import maximise_random_effects
from darkbayes.analytic.likelihood import Rotated
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats


class WeightedMean(NamedTuple):
    """Generalised least squares at C = U + τ²I."""

    tau: float
    mean: float
    uncertainty: float
    chi_squared: float


def weighted_mean(whole: Rotated, tau: float = 0.0) -> WeightedMean:
    """1ᵀC⁻¹x / 1ᵀC⁻¹1, with its standard uncertainty (1ᵀC⁻¹1)^−1/2 and χ²."""
    fit = whole.fit(slice(None), np.array([[tau]]))
    return WeightedMean(tau, fit.mean.item(), fit.precision.item() ** -0.5, fit.chi_squared.item())


def dersimonian_laird(whole: Rotated) -> WeightedMean:
    """The τ that sets χ² to its expectation, n − 1 + τ² tr Q; or 0."""
    weights = 1 / whole.eigenvalues[0]
    trace = weights @ _share_of_others(whole.ones[0] ** 2 * weights)
    excess = weighted_mean(whole).chi_squared - (whole.size - 1)
    return weighted_mean(whole, math.sqrt(max(excess, 0) / trace))


def paule_mandel(whole: Rotated) -> WeightedMean:
    """The τ at which χ², with τ in the weights, is n − 1; or 0."""

    def excess(tau: float) -> float:
        return weighted_mean(whole, tau).chi_squared - (whole.size - 1)

    if excess(0) <= 0:
        return weighted_mean(whole)
    low, high = whole.scales()
    return weighted_mean(whole, brentq(excess, 0, 2 * high, xtol=1e-14 * low, maxiter=500))


def restricted_maximum_likelihood(whole: Rotated) -> WeightedMean:
    """The τ that maximises the likelihood with μ integrated out."""
    return weighted_mean(whole, maximise_random_effects(whole, restricted=True).tau)


def normalised_residuals(data: Measurements, mean: float) -> Floats:
    """(x_i − mean)/u_i, as CODATA defines them."""
    return (data.offsets - mean) / data.uncertainties


def codata_expansion_factor(data: Measurements, mean: float) -> float:
    """The least factor on all uncertainties that leaves no normalised residual above 2; or 1."""
    return max(1.0, float(np.abs(normalised_residuals(data, mean)).max()) / 2)


def pdg_scale_factor(data: Measurements, fit: WeightedMean) -> float:
    """The Particle Data Group's S = √(χ²/(N − 1)), or 1 if that is less.

    Only the N measurements with u_i ≤ 3√n·u(mean) count, since imprecise ones would dilute χ².
    If that leaves fewer than two, all count.
    """
    kept = np.flatnonzero(data.uncertainties <= 3 * math.sqrt(data.n) * fit.uncertainty)
    if not 2 <= len(kept) < data.n:
        return max(1.0, math.sqrt(fit.chi_squared / (data.n - 1)))
    residuals, r = normalised_residuals(data, fit.mean)[kept], data.correlation
    weighted = residuals if r is None else np.linalg.solve(r[np.ix_(kept, kept)], residuals)
    return max(1.0, math.sqrt(residuals @ weighted / (len(kept) - 1)))


def difference_uncertainties(data: Measurements, fit: WeightedMean) -> Floats:
    """u(x_i − mean) = √(C_ii − u²(mean)): the mean contains x_i, so the variances subtract."""
    variances = data.uncertainties**2 + fit.tau**2
    if data.correlation is None:
        return np.sqrt(variances * _share_of_others(1 / variances))
    return np.sqrt(np.maximum(variances - fit.uncertainty**2, 0))


def _share_of_others(weights: Floats) -> Floats:
    """1 − w_i/Σw, without the cancellation that one dominant weight would cause."""
    others, top = weights.sum() - weights, int(weights.argmax())
    others[top] = np.delete(weights, top).sum()
    return others / weights.sum()
