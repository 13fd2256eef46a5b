"""Refine a map by Levenberg–Marquardt steps, adding features as the residuals call for them.

The objective, with ℓ = log p − log q at the training points, is

    mean(ℓ) + (λ/2) var(ℓ).

The first term alone is maximum likelihood, which keeps q over the whole posterior but leaves a
noise of (parameters / points) in var(ℓ). The second uses the values of log p, and has no noise
at all when q can match p. λ grows as var(ℓ) falls. In the variance, a deviation r beyond about 1
counts as 2|r| in place of r² (the pseudo-Huber loss), so that a few points cannot steer the fit.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from darkbayes.bridge.transport.gauss_newton import GaussNewton
from darkbayes.bridge.transport.start import FEW_DIMENSIONS, FirstMap
from darkbayes.bridge.transport.triangular import (
    Derivatives,
    FreeEntries,
    MappedPoints,
    TransportMap,
)
from darkbayes.core.types import Bools, Floats

_MAX_WEIGHT = 30  # λ; with more, q would buy a flat ℓ by putting mass where p has none
_ATTEMPTS = 5  # at one step, each with ten times the damping
_LEAST_DAMPING = 1e-4  # what single precision needs
_STALL = 0.05  # a step that gains less than this part of the variance term has stalled
_SIGNIFICANT = 12  # χ² with one degree of freedom, for a feature to enter
_MAX_TERMS = 150  # in B and C, beyond their constants; a step costs the square of the terms
_POINTS_PER_PARAMETER = 8  # with fewer, the map fits its training points better than the others
_ENTRANTS = 8  # the new terms that a step may add, or three for each coordinate if that is more
_RIVAL = 0.03  # a feature with less than this part of the best χ² is likely its echo, and waits

#: The most steps, up to each dimension. A step costs more as the dimension grows, and the noise of
#: the fit takes over sooner. In the plane, six in place of eight raise the error by a quarter.
_STEPS = (FEW_DIMENSIONS, 8), (25, 6), (math.inf, 4)

#: The fit stops at a var(ℓ) of the first × dim², or of the second if that is less. The defensive
#: mixture then adds about as much error as the map does.
_GOOD_ENOUGH = 1e-5, 2e-3

#: With fewer training points than this it stops at the second in any dimension. Further steps gain
#: little, and now and then fit those few so closely that the error is many times the usual.
_FEW_POINTS = 600

#: The first damping is this part of var(ℓ), since a poor start means a poor linear model, and at
#: least the second figure.
_FIRST_DAMPING = 0.1, 1e-3


def refine(start: FirstMap, log_p: Floats) -> tuple[TransportMap, float]:
    """The map after a few steps, each of which lowers the objective, and var(ℓ) for it."""
    u, free, parameters = start.u, start.free, start.map.parameters
    dim, features = len(u), start.map.features
    phi = features.at_training_points(np.ones(len(features), dtype=bool))
    allowed = features.latest < np.arange(dim)[:, None]
    image = MappedPoints(parameters, u, phi[parameters.used])
    steps = next(count for largest, count in _STEPS if dim <= largest)
    good_enough = _GOOD_ENOUGH[1]
    if len(log_p) >= _FEW_POINTS:
        good_enough = min(_GOOD_ENOUGH[0] * dim**2, good_enough)
    damping, stalls = max(_FIRST_DAMPING[0] * start.misfit, _FIRST_DAMPING[1]), 0
    for step in range(steps):
        errors = log_p - image.log_density
        pull = _influence(errors)
        misfit = float(pull.var())
        if stalls == 2 or not misfit > good_enough:
            break
        weight = min(_MAX_WEIGHT, 2 / misfit)
        scores = image.scores(free, phi)
        model = GaussNewton(parameters, free, scores, pull, weight, dense=start.dense)
        for attempt in range(_ATTEMPTS):
            trial, unexplained = model.step(damping * 10**attempt)
            trial_image = MappedPoints(trial, u, phi[trial.used])
            gain = _objective(errors, weight) - _objective(log_p - trial_image.log_density, weight)
            if gain > 0:
                break
        else:
            break
        parameters, image = trial, trial_image
        damping = damping * 10**attempt if attempt else max(damping / 5, _LEAST_DAMPING)
        stalls = stalls + 1 if gain < _STALL * weight * misfit / 2 else 0
        if dim > 1 and step < steps - 2:  # a new term needs two steps to settle
            free = _with_new_features(free, scores, phi, allowed, unexplained)
    return replace(start.map, parameters=parameters), float((log_p - image.log_density).var())


def _objective(errors: Floats, weight: float) -> float:
    deviations = errors - errors.mean()
    return float(errors.mean() + weight * (np.sqrt(1 + deviations**2) - 1).mean())


def _influence(errors: Floats) -> Floats:
    """The derivative of the robust half-variance by each ℓ, times the number of points."""
    deviations = errors - errors.mean()
    slopes = deviations / np.sqrt(1 + deviations**2)
    return slopes - slopes.mean()


def _with_new_features(
    free: FreeEntries, scores: Derivatives, phi: Floats, allowed: Bools, unexplained: Floats
) -> FreeEntries:
    """Free the entries of B and C whose scores correlate best with what a step left over."""
    dim, n = scores.shift.shape
    active = np.stack([free.shift, free.log_scale])
    room = min(
        max(_ENTRANTS, 3 * dim),
        _MAX_TERMS + 2 * dim - active.sum(),
        n // _POINTS_PER_PARAMETER - free.size,
    )
    if room <= 0:
        return free
    residual = unexplained - unexplained.mean()
    by_term = np.concatenate([scores.shift, scores.log_scale])
    # The variance of a correlation is halfway between its classical and its sandwich estimate.
    variance = (by_term**2 * (residual**2 + residual.var()) / 2) @ (phi**2).T
    chi2 = (((by_term * residual) @ phi.T) ** 2 / variance).reshape(active.shape)
    chi2 = np.where(allowed & ~active & np.isfinite(chi2), chi2, 0)
    best = np.argsort(-chi2, axis=None)[:room]
    active.flat[best[chi2.flat[best] > max(_SIGNIFICANT, _RIVAL * chi2.max())]] = True
    return free._replace(shift=active[0], log_scale=active[1])
