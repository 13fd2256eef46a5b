"""The default method: fit the map to early draws, and bridge to it from the later ones."""

from __future__ import annotations

import numpy as np

from darkbayes.bridge.posterior import Posterior
from darkbayes.bridge.samples import Samples, Side
from darkbayes.bridge.transport.defensive import DefensiveStudent
from darkbayes.bridge.transport.refine import refine
from darkbayes.bridge.transport.start import best_start
from darkbayes.bridge.transport.triangular import TransportMap
from darkbayes.core.types import Floats

_FARTHEST = 1e30  # spreads from the centre
_TRAINING_POINTS = 1000, 12_000  # more than the first only as the dimension asks for them


def transport(posterior: Posterior, evaluations: int, rng: np.random.Generator) -> Samples:
    """Both sides of a bridge to q, the Student t carried to the posterior by a fitted map.

    The first three quarters of each chain, less a gap of one autocorrelation time, train the map
    and take no other part. Given q, the errors of the two sides are then plain sampling errors.
    """
    draws = posterior.draws
    _, length, dim = draws.shape
    log_p = posterior.log_density_at_draws()
    split = length - max(length // 4, 4)
    training = split - min(round(1 / posterior.efficiency) - 1, split // 8)
    early = draws[:, :training].reshape(-1, dim)
    try:
        fitted, misfit = _fit(early, log_p[:, :training].ravel(), posterior.efficiency)
    except np.linalg.LinAlgError:
        # The early draws are stuck in a subspace. Any q is valid, and the diagnostics will object.
        early = rng.standard_normal(early.shape)
        fitted, misfit = _fit(early, -(early**2).sum(axis=1) / 2, 1)
    reference = DefensiveStudent(dim, fitted.parameters.xi, misfit)

    def log_q(points: Floats) -> Floats:
        r2, log_jacobian = fitted.forward(points.reshape(-1, dim).T)
        return (reference.log_density(r2) + log_jacobian).reshape(points.shape[:-1])

    z, weights = reference.sample(evaluations - log_p.size, rng)
    held_out, log_p = draws[:, split:], log_p[:, split:]
    with np.errstate(all="ignore"):
        points = fitted.inverse(z.reshape(dim, -1)).T.reshape(*weights.shape, dim)
        at_draws, at_points = np.fmax(log_q(held_out), -np.inf), log_q(points)
    # A point that the map has thrown to the edge of the floating-point range has no density.
    lost = ~(np.isfinite(at_points) & (np.abs(points) < _FARTHEST).all(axis=2))
    points[lost], at_points[lost] = draws[0, 0], np.inf
    proposed = posterior.log_density(points)
    return Samples(
        Side(held_out, log_p, log_p - at_draws),
        Side(points, proposed, proposed - at_points),
        weights,
    )


def _fit(points: Floats, log_p: Floats, efficiency: float) -> tuple[TransportMap, float]:
    """The map and its misfit, for `points` (n, dim) each worth `efficiency` independent draws."""
    n, dim = points.shape
    count = min(n, int(np.clip(n * (dim + 3) / 15, *_TRAINING_POINTS)))
    rows = np.arange(count) * n // count
    x, log_p = np.ascontiguousarray(points[rows].T), log_p[rows] - np.median(log_p)
    with np.errstate(all="ignore"):  # a trial map may overflow; it is then rejected
        return refine(best_start(x, log_p, min(efficiency * n, count)), log_p)
