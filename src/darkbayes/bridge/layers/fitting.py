"""The coefficients of a conditional layer, by Levenberg–Marquardt steps for each coordinate.

With gradients, the fit minimises the mean square of r = ∂ log p(z) / ∂z + z, the Fisher divergence
from a standard normal. The gradient by one coordinate is that of its density given all the others,
so if the family holds that density, r is zero at every draw and the fit has no sampling noise.

Without them it is maximum likelihood, in which every coefficient adds 1/n to the variance of
log(p/q). So each is then shrunk towards its mean over the coordinates, by empirical Bayes.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from darkbayes.bridge.layers.conditional import (
    LOG_SCALE,
    SHIFT,
    ConditionalLayer,
    ControlFeatures,
    Wiring,
    straighten,
)
from darkbayes.bridge.layers.layer import TrainingDraws, single_precision
from darkbayes.core.types import Floats

#: The step of the finite differences in the controls: single precision leaves them good to 1%.
_NUDGE = 0.004

#: The first damping, and the least that single precision bears, relative to the curvature.
_DAMPING, _LEAST_DAMPING = 1e-2, 1e-5

#: Lets the damping hold a coefficient that has no effect yet, as w has none while T is straight.
_LEAST_CURVATURE = 0.01

#: A block has converged when a step gains less than this part of its loss, or the mean r² of its
#: coordinates is this small: a thousand of them would then add 0.001 to the variance of log(p/q).
_STALL, _NEGLIGIBLE = 0.03, 1e-6

#: E log |z| for a standard normal z: −(γ + log 2) / 2.
_MEAN_LOG_SIZE = -0.635


def fit_conditional(wiring: Wiring, draws: TrainingDraws, steps: int) -> ConditionalLayer:
    """The layer after at most `steps` steps. They are taken in single precision, for speed."""
    coefficients, curvatures = [], []
    for block, features in wiring.blocks(draws.x, np.float32):
        rows = wiring.rows[block]
        x = single_precision(draws.x[rows])
        gradient = None if draws.gradient is None else single_precision(draws.gradient[rows])
        fitted, curvature = _descend(features, x, gradient, steps)
        coefficients.append(fitted)
        if gradient is None:
            curvatures.append(draws.effective * curvature)
    found = np.concatenate(coefficients, dtype=np.float64)
    if curvatures:
        found = _shrunk(found, np.concatenate(curvatures), [0, features.sizes[SHIFT]])
    return ConditionalLayer(wiring, found)


def _descend(
    features: ControlFeatures, x: Floats, gradient: Floats | None, steps: int
) -> tuple[Floats, Floats]:
    """The coefficients for a block of coordinates, and the last damped curvature of their loss."""

    def pointwise(controls: Sequence[Floats]) -> Floats:
        """r, or without gradients −log q."""
        z, slope, curvature = straighten(x, controls)
        return z * z / 2 - np.log(slope) if gradient is None else (gradient - curvature) / slope + z

    def loss(values: Floats) -> Floats:
        """Beyond 1, r counts as 2 |r| in place of r², so that no few draws steer the fit."""
        terms = values if gradient is None else 2 * values**2 / (1 + np.sqrt(1 + values**2))
        return terms.mean(axis=1)

    coefficients = _regressions(features, x)
    values = pointwise(features.controls(coefficients))
    damping, identity = np.full((len(x), 1, 1), _DAMPING), np.eye(coefficients.shape[1])
    design = np.empty((*coefficients.shape, x.shape[1]), dtype=x.dtype)
    for _ in range(steps):
        weights = np.ones_like(x) if gradient is None else (1 + values**2) ** -0.25
        controls, first = features.controls(coefficients), 0
        for i, (shared, own) in enumerate(zip(features.shared, features.own, strict=True)):
            nudge = _NUDGE * np.exp(controls[LOG_SCALE]) if i == SHIFT else _NUDGE
            nudged = pointwise([*controls[:i], controls[i] + nudge, *controls[i + 1 :]])
            slopes = np.nan_to_num((nudged - values) * weights / nudge, posinf=0, neginf=0)[:, None]
            for part in (shared[None], own):
                np.multiply(slopes, part, out=design[:, first : first + part.shape[1]])
                first += part.shape[1]
        response = weights if gradient is None else weights * values
        curvature = np.nan_to_num(design @ design.mT).astype(np.float64) / x.shape[1]
        curvature += damping * identity * (curvature + _LEAST_CURVATURE)
        change = np.linalg.solve(curvature, design @ response[..., None] / x.shape[1])[..., 0]
        trial = coefficients - change.astype(x.dtype)
        trial_values = pointwise(features.controls(trial))
        before, after = loss(values), loss(trial_values)
        better = after < before
        coefficients[better], values[better] = trial[better], trial_values[better]
        damping[better] = np.maximum(damping[better] / 10, _LEAST_DAMPING)
        damping[~better] *= 30
        # Maximum likelihood has converged when a step gains less than its noise, 1/n.
        floor = 1 / x.shape[1] if gradient is None else _STALL * before.mean() + _NEGLIGIBLE
        if np.abs(before - after).mean() < floor:
            break
    return coefficients, curvature


def _regressions(features: ControlFeatures, x: Floats) -> Floats:
    """First coefficients: m by least squares, and s by a regression of log |x − m| on the hubs."""
    sizes = features.sizes
    coefficients = np.zeros((len(x), sum(sizes)), dtype=x.dtype)
    shared, of_scale = features.shared[SHIFT], features.shared[LOG_SCALE]
    coefficients[:, : len(shared)] = x @ shared.T / x.shape[1]
    residuals = x - coefficients[:, : len(shared)] @ shared
    parents = features.own[LOG_SCALE]
    if count := parents.shape[1]:
        means = parents @ shared.T / x.shape[1]
        rest = (parents - means @ shared).astype(np.float64)
        slopes = np.linalg.pinv(rest @ rest.mT) @ (rest @ residuals[..., None])
        coefficients[:, : len(shared)] -= (slopes.mT @ means)[:, 0]
        coefficients[:, len(shared) : len(shared) + count] = slopes[..., 0]
        residuals -= (slopes.mT @ rest)[:, 0]
    log_sizes = np.log(np.abs(residuals) + np.finfo(np.float32).eps) - _MEAN_LOG_SIZE
    coefficients[:, sizes[SHIFT] :][:, : len(of_scale)] = log_sizes @ of_scale.T / x.shape[1]
    return coefficients


def _shrunk(coefficients: Floats, information: Floats, intercepts: list[int]) -> Floats:
    """The posterior means under normal priors whose moments are those that noise does not explain.

    The `intercepts` of m and s are in each coordinate's own units, and have no prior.
    """
    noise = np.median(np.linalg.inv(information).diagonal(axis1=1, axis2=2), axis=0)
    precision = 1 / np.maximum(coefficients.var(axis=0) - noise, noise / len(coefficients))
    precision[intercepts] = 0
    pull = precision * (coefficients - coefficients.mean(axis=0))
    return coefficients - np.linalg.solve(information + np.diag(precision), pull[..., None])[..., 0]
