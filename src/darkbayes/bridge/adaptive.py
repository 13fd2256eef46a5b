"""The default method: fit proposals to the early draws, and bridge to the best from the late ones.

The first three quarters of each chain, less a gap of one autocorrelation time, shape the proposals
and take no other part.
"""

from __future__ import annotations

import contextlib
import math

import numpy as np

from darkbayes.bridge.candidates import Candidates
from darkbayes.bridge.layers import LayeredProposal
from darkbayes.bridge.proposal import Proposal
from darkbayes.bridge.sides import EquationSide, EquationSides
from darkbayes.bridge.sobol import replicated_nets
from darkbayes.bridge.target import StandardisedTarget
from darkbayes.bridge.transport.start import FEW_DIMENSIONS
from darkbayes.core.types import Floats

#: A lead in the median of log(p/q) that no noise explains, and that decides between two poor fits.
_DECISIVE = 1

#: In spreads from the centre. A density is not asked about points further out.
_FARTHEST = 1e30


def transport(target: StandardisedTarget, rng: np.random.Generator) -> EquationSides:
    """Both sides of a bridge to the proposal that fits the late draws best."""
    length = target.rows.shape[1]
    split = length - max(length // 4, 4)
    gap = min(round(1 / target.efficiency) - 1, split // 8)
    held_out, log_p = target.at_draws(target.rows[:, split:])
    with np.errstate(all="ignore"):  # a trial map may overflow; it is then rejected
        candidates = Candidates(target, target.rows[:, : split - gap])
        q, log_ratio = _best_proposal(candidates, held_out, log_p)
        # Up to the dimension that needs every draw, what the fit did not spend is saved.
        spare = target.budget - target.rows.size if target.dim <= FEW_DIMENSIONS else math.inf
        points, log_q, weights = _sample(q, int(min(target.evaluations_left, spare)), rng)
        lost = ~(np.isfinite(log_q) & (np.abs(points).max(axis=2) < _FARTHEST))
    points[lost], log_q[lost] = held_out[0, 0], np.inf
    proposed = target.log_density(points, weights)
    return EquationSides(
        EquationSide(held_out, log_p, log_ratio),
        EquationSide(points, proposed, proposed - log_q),
        weights,
        lambda points: _log_density(q, points),
    )


def _best_proposal(candidates: Candidates, draws: Floats, log_p: Floats) -> tuple[Proposal, Floats]:
    """The proposal that suits the `draws` best, and log(p/q) at them.

    These draws go into the bridge, whose estimate follows the mean of log(p/q). So a small lead in
    that mean must not decide, and the variance does.
    """
    best, least = None, math.inf
    for hoped_for, fit in candidates.in_order():
        if least <= hoped_for:
            continue
        with contextlib.suppress(np.linalg.LinAlgError):  # the draws are stuck in a subspace
            if proposal := fit():
                log_ratio = log_p - _log_density(proposal, draws)
                variance = _robust_variance(log_ratio)
                lead = np.median(best[1]) - np.median(log_ratio) if best else math.inf
                if lead > _DECISIVE or (lead > -_DECISIVE and variance < least):
                    best, least = (proposal, log_ratio), variance
    if best is None:  # any q is valid, and the diagnostics will object
        rows = np.arange(draws.shape[2])
        normal = LayeredProposal(rows[:0], rows, None, [])
        return normal, log_p - _log_density(normal, draws)
    return best


def _robust_variance(log_ratio: Floats) -> float:
    """The variance, with a deviation r beyond 1 counting as 2 |r|, as it about does in a bridge."""
    deviations = log_ratio - np.median(log_ratio)
    return float(np.fmin(2 * (np.hypot(1, deviations.clip(-1e3, 1e3)) - 1).mean(), np.inf))


def _log_density(q: Proposal, points: Floats) -> Floats:
    """log q at points (…, dim); −inf where the map overflows."""
    x = np.ascontiguousarray(points.reshape(-1, points.shape[-1]).T)
    return np.fmax(q.log_density(x), -np.inf).reshape(points.shape[:-1])


def _sample(q: Proposal, count: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Points (replicate, point, dim), log q and weights of mean 1, at most `count` of each.

    A replicate is a scrambled Sobol net and its reflection, which cancels the odd part of p/q.
    """
    u = replicated_nets(q.uniforms, count // 2, rng)
    replicates = u.shape[1]

    def by_replicate(values: Floats) -> Floats:
        halves = values.reshape(2, replicates, -1, *values.shape[1:])
        return np.concatenate(halves, axis=1)

    x, log_q, weights = q.from_uniforms(u.reshape(len(u), -1))
    return by_replicate(x.T), by_replicate(log_q), by_replicate(weights / weights.mean())
