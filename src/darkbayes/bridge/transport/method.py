"""The default method: fit the map to early draws, and bridge to it from the later ones."""

from __future__ import annotations

import numpy as np

from darkbayes.bridge.ends import BridgeEnd, BridgeEnds
from darkbayes.bridge.target import StandardisedTarget
from darkbayes.bridge.transport.defensive import DefensiveStudent
from darkbayes.bridge.transport.refine import refine
from darkbayes.bridge.transport.start import best_start
from darkbayes.bridge.transport.triangular import TransportMap
from darkbayes.core.types import Floats

_FARTHEST = 1e30  # spreads from the centre
_TRAINING_POINTS = 1000, 12_000  # more than the first only as the dimension asks for them


def transport(target: StandardisedTarget, rng: np.random.Generator) -> BridgeEnds:
    """Both sides of a bridge to q, the Student t carried to the posterior by a fitted map.

    The first three quarters of each chain, less a gap of one autocorrelation time, train the map
    and take no other part. Given q, the errors of the two sides are then plain sampling errors.
    """
    length, dim = target.rows.shape[1], target.dim
    split = length - max(length // 4, 4)
    gap = min(round(1 / target.efficiency) - 1, split // 8)
    rows = target.rows[:, : split - gap].ravel()
    count = min(len(rows), int(np.clip(len(rows) * (dim + 3) / 15, *_TRAINING_POINTS)))
    early, log_p = target.at_draws(rows[np.arange(count) * len(rows) // count])
    try:
        fitted, misfit = _fit(early, log_p, min(target.efficiency * len(rows), count))
    except np.linalg.LinAlgError:
        # The early draws are stuck in a subspace. Any q is valid, and the diagnostics will object.
        early = rng.standard_normal(early.shape)
        fitted, misfit = _fit(early, -(early**2).sum(axis=1) / 2, count)
    reference = DefensiveStudent(dim, fitted.parameters.xi, misfit)

    def log_q(points: Floats) -> Floats:
        r2, log_jacobian = fitted.forward(points.reshape(-1, dim).T)
        return (reference.log_density(r2) + log_jacobian).reshape(points.shape[:-1])

    held_out, log_p = target.at_draws(target.rows[:, split:])
    z, weights = reference.sample(
        min(target.evaluations_left, target.budget - target.rows.size), rng
    )
    with np.errstate(all="ignore"):
        points = fitted.inverse(z.reshape(dim, -1)).T.reshape(*weights.shape, dim)
        r2, log_jacobian = (
            a.reshape(weights.shape) for a in fitted.forward(points.reshape(-1, dim).T)
        )
        at_draws = np.fmax(log_q(held_out), -np.inf)
        at_points = reference.log_density(r2) + log_jacobian
        # Far out, the map may throw a point to the edge of the floating-point range, or squeeze it
        # until rounding loses the way back. Then p/q is as good as zero.
        returns = np.isclose(r2, (z * z).sum(axis=0), rtol=0.01, atol=0.01)
    lost = ~(returns & np.isfinite(at_points) & (np.abs(points) < _FARTHEST).all(axis=2))
    points[lost], at_points[lost] = held_out[0, 0], np.inf
    proposed = target.log_density(points, weights)
    return BridgeEnds(
        BridgeEnd(held_out, log_p, log_p - at_draws),
        BridgeEnd(points, proposed, proposed - at_points),
        weights,
        log_q,
    )


def _fit(points: Floats, log_p: Floats, effective: float) -> tuple[TransportMap, float]:
    """The map and its misfit, for `points` (n, dim) worth `effective` independent draws."""
    x, log_p = np.ascontiguousarray(points.T), log_p - np.median(log_p)
    with np.errstate(all="ignore"):  # a trial map may overflow; it is then rejected
        return refine(best_start(x, log_p, effective), log_p)
