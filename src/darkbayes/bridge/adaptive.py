"""The default method: fit proposals to the early draws, and bridge to the best from the late ones.

The first three quarters of each chain, less a gap of one autocorrelation time, shape the proposals
and take no other part. The triangular map suits few dimensions and the layers suit many, so the
likelier is fitted first, and the other only if it could do better.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from darkbayes.bridge.chains import effective_size
from darkbayes.bridge.draws import SHORTEST_CHAIN
from darkbayes.bridge.ends import BridgeEnd, BridgeEnds, Proposal
from darkbayes.bridge.layers import (
    LayeredProposal,
    TrainingDraws,
    ValuedDraws,
    fit_layered,
    fit_margins,
)
from darkbayes.bridge.sobol import replicated_nets
from darkbayes.bridge.target import StandardisedTarget
from darkbayes.bridge.transport import fit_triangular
from darkbayes.bridge.transport.start import FEW_DIMENSIONS
from darkbayes.core.types import Floats, Ints

#: The triangular map has about dim²/2 coefficients. Beyond this dimension they outnumber the draws
#: of a usual run, and well below it they leave a variance of (dim / this)² or more in log(p/q).
_MOST_FOR_TRIANGULAR = 100

#: Up to this dimension it often fits better than the layers do with gradients, and goes first.
_TRIANGULAR_FIRST = 32

#: Up to this dimension the triangular map is as good as gradients could make it.
_PLANE = 2

#: A variance of log(p/q) that gradients are not asked to improve: it gives an error near 0.001.
_GOOD_ENOUGH = 0.02

#: A fit to gradients that leaves a larger variance suggests that they are wrong.
_GRADIENTS_FAILED = 10

#: Quantiles are tried if the smooth maps leave the first variance, and the second for each
#: dimension, which is what a broken line leaves of a margin with two modes.
_NOT_SMOOTH, _NOISE_OF_A_MARGIN = 0.5, 0.03

#: The fewest draws that the fits take, if there are so many, and the most. More than the first
#: gain little in few dimensions, and more than the second cost more than they gain in any.
_TRAINING_DRAWS = 1000, 12_000

#: Layers need this many training draws, for a tenth of them are kept back to choose among them.
_FEWEST_FOR_LAYERS = 200

#: The number of columns whose median effective size stands for all.
_MEASURED = 32

#: A lead in the median of log(p/q) that no noise explains, and that decides between two poor fits.
_DECISIVE = 1

#: A larger gradient, for each spread, is ignored: the fits would overflow in single precision.
_STEEPEST = 1e12

#: In spreads from the centre. A density is not asked about points further out.
_FARTHEST = 1e30


def shortest_chain(chains: int, dim: int) -> int:
    """The fewest draws a chain from which one of the proposals can be fitted."""
    return max(SHORTEST_CHAIN, 2 * math.ceil(min(dim + 2, 2 * _FEWEST_FOR_LAYERS) / chains))


def transport(target: StandardisedTarget, rng: np.random.Generator) -> BridgeEnds:
    """Both ends of a bridge to the proposal that fits the late draws best."""
    length = target.rows.shape[1]
    split = length - max(length // 4, 4)
    gap = min(round(1 / target.efficiency) - 1, split // 8)
    held_out, log_p = target.at_draws(target.rows[:, split:])
    with np.errstate(all="ignore"):  # a trial map may overflow; it is then rejected
        fits = _Fits(target, target.rows[:, : split - gap])
        q, log_ratio = _best_proposal(fits, held_out, log_p)
        # Up to the dimension that needs every draw, what the fit did not spend is saved.
        spare = target.budget - target.rows.size if target.dim <= FEW_DIMENSIONS else math.inf
        points, log_q, weights = _sample(q, int(min(target.evaluations_left, spare)), rng)
        lost = ~(np.isfinite(log_q) & (np.abs(points).max(axis=2) < _FARTHEST))
    points[lost], log_q[lost] = held_out[0, 0], np.inf
    proposed = target.log_density(points, weights)
    return BridgeEnds(
        BridgeEnd(held_out, log_p, log_ratio),
        BridgeEnd(points, proposed, proposed - log_q),
        weights,
        lambda points: _log_density(q, points),
    )


def _best_proposal(fits: _Fits, draws: Floats, log_p: Floats) -> tuple[Proposal, Floats]:
    """The proposal that suits the `draws` best, and log(p/q) at them.

    These draws go into the bridge, whose estimate follows the mean of log(p/q). So a small lead in
    that mean must not decide, and the variance does.
    """
    best, least = None, math.inf
    for hoped_for, fit in fits.in_order():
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


class _Fits:
    """The ways to fit a proposal to the draws in `rows` (chain, draw)."""

    def __init__(self, target: StandardisedTarget, rows: Ints) -> None:
        self._target, self._rows = target, rows
        self._effective = target.efficiency * rows.size
        self._used_gradients = False

    def in_order(self) -> Iterator[tuple[float, Callable[[], Proposal | None]]]:
        """Each fit, after the least variance of log(p/q) that it can be hoped to reach."""
        dim, layers = self._target.dim, self._rows.size >= _FEWEST_FOR_LAYERS
        if dim <= _TRIANGULAR_FIRST:
            yield 0, self._triangular
        if layers and dim > _PLANE:
            yield _GOOD_ENOUGH, self._from_gradients
        if dim > _TRIANGULAR_FIRST and (dim <= _MOST_FOR_TRIANGULAR or not layers):
            yield (dim / _MOST_FOR_TRIANGULAR) ** 2, self._triangular
        if layers and dim > FEW_DIMENSIONS:
            # Maximum likelihood leaves 1/n for each coefficient: here a mean and a scale each.
            noise = 2 * dim / self._effective
            yield _GRADIENTS_FAILED if self._used_gradients else noise, self._from_draws
        if layers and dim <= _MOST_FOR_TRIANGULAR:
            yield _NOT_SMOOTH + _NOISE_OF_A_MARGIN * dim, self._from_quantiles

    def _triangular(self) -> Proposal:
        # All of the draws from FEW_DIMENSIONS on, and a third of them in the plane.
        share = (self._target.dim + 3) / (FEW_DIMENSIONS + 3)
        rows = _spread(self._rows, int(np.clip(share * self._rows.size, *_TRAINING_DRAWS)))
        return fit_triangular(*self._valued(rows), min(self._effective, len(rows)))

    def _from_gradients(self) -> Proposal | None:
        fitting, trial = self._split()
        # Two draws for each dimension fix a dense linear layer. The proposal needs its share too.
        wanted = max(self._target.rows.size // 4, 2 * self._target.dim, _TRAINING_DRAWS[0] // 2)
        rows = _spread(fitting, min(wanted, self._target.budget // 5, _TRAINING_DRAWS[1] // 3))
        gradient = self._target.gradient_at_draws(rows)
        if gradient is None or (usable := (abs(gradient) < _STEEPEST).all(axis=1)).mean() < 1 / 2:
            return None
        self._used_gradients, rows = True, rows[usable]
        x, gradient = self._target.points[rows].T.copy(), gradient[usable].T.copy()
        return self._layered(
            TrainingDraws(x, gradient, min(self._effective, len(rows))), rows, trial
        )

    def _from_draws(self) -> Proposal | None:
        fitting, trial = self._split()
        rows = _spread(fitting, _TRAINING_DRAWS[1])
        # NUTS may give means better than independent draws would, but never scales.
        sizes = np.abs(
            self._target.points[:, _spread(np.arange(self._target.dim), _MEASURED)][fitting]
        )
        typical = float(np.median(effective_size(np.moveaxis(sizes, 2, 0))))
        effective = min(self._target.efficiency * fitting.size, typical, len(rows))
        draws = TrainingDraws(self._target.points[rows].T.copy(), None, effective)
        return self._layered(draws, rows, trial)

    def _from_quantiles(self) -> Proposal:
        fitting, trial = self._split()
        x = self._target.points[_spread(fitting, _TRAINING_DRAWS[1])].T.copy()
        draws = TrainingDraws(x, None, min(self._effective, x.shape[1]))
        return fit_margins(draws, self._valued(trial.ravel()))

    def _layered(self, draws: TrainingDraws, rows: Ints, trial: Ints) -> Proposal:
        valued = self._valued(_spread(rows, max(self._target.rows.size // 4, _TRAINING_DRAWS[0])))
        return fit_layered(draws, valued, self._valued(trial.ravel()))

    def _split(self) -> list[Ints]:
        """The rows that shape the layers, and the last tenth of each chain, which chooses."""
        return np.split(self._rows, [self._rows.shape[1] * 9 // 10], axis=1)

    def _valued(self, rows: Ints) -> ValuedDraws:
        points, log_p = self._target.at_draws(rows)
        return ValuedDraws(np.ascontiguousarray(points.T), log_p)


def _spread(rows: Ints, most: int) -> Ints:
    """At most so many of the `rows`, evenly spaced."""
    count = min(most, rows.size)
    return rows.ravel()[np.arange(count) * rows.size // count]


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
