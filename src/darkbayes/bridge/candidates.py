"""The proposals that the default method may fit, and the draws that each is given.

The triangular map suits few dimensions and the layers suit many. The likelier is fitted first, and
another only if it could do better, for each fit spends time and evaluations.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from darkbayes.bridge.chains import effective_size
from darkbayes.bridge.draws import SHORTEST_CHAIN
from darkbayes.bridge.layers import TrainingDraws, ValuedDraws, fit_layered, fit_margins
from darkbayes.bridge.proposal import Proposal
from darkbayes.bridge.target import StandardisedTarget
from darkbayes.bridge.transport import fit_triangular
from darkbayes.bridge.transport.start import FEW_DIMENSIONS
from darkbayes.core.types import Ints

#: The triangular map has about dim²/2 coefficients. Beyond this dimension they outnumber the draws
#: of a usual run, and well below it they leave a variance of (dim / this)² or more in log(p/q).
_MOST_FOR_TRIANGULAR = 100

#: Up to this dimension it often fits better than the layers do with gradients, and goes first.
_TRIANGULAR_FIRST = 32

#: Up to this dimension the triangular map is as good as gradients could make it.
_PLANE = 2

#: A variance of log(p/q) that gradients are not asked to improve: it gives an error near 0.001.
_GOOD_ENOUGH = 0.02

#: A fit to gradients that is worse by this much than one without could be suggests they are wrong.
_GRADIENTS_FAILED = 2

#: Quantiles are tried if the smooth maps leave the first variance, and the second for each
#: dimension, which is what a broken line leaves of a margin with two modes.
_NOT_SMOOTH, _NOISE_OF_A_MARGIN = 0.5, 0.03

#: The fewest draws that the fits take, if there are so many, and the most. More than the first
#: gain little in few dimensions, and more than the second cost more than they gain in any.
_USUAL_DRAWS, _MOST_DRAWS = 1000, 12_000

#: The same for gradients, each of which says as much as a value for every coordinate.
_USUAL_GRADIENTS, _MOST_GRADIENTS = 500, 4000

#: Layers need this many training draws, for a tenth of them are kept back to choose among them.
_FEWEST_FOR_LAYERS = 200

#: The number of columns whose median effective size stands for all.
_MEASURED = 32

#: A larger gradient, for each spread, is ignored: the fits would overflow in single precision.
_STEEPEST = 1e12


def shortest_chain(chains: int, dim: int) -> int:
    """The fewest draws a chain from which one of the proposals can be fitted."""
    return max(SHORTEST_CHAIN, 2 * math.ceil(min(dim + 2, 2 * _FEWEST_FOR_LAYERS) / chains))


class Candidates:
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
            yield noise + _GRADIENTS_FAILED * self._used_gradients, self._from_draws
        if layers and dim <= _MOST_FOR_TRIANGULAR:
            yield _NOT_SMOOTH + _NOISE_OF_A_MARGIN * dim, self._from_quantiles

    def _triangular(self) -> Proposal:
        # All of the draws from FEW_DIMENSIONS on, and a third of them in the plane.
        share = (self._target.dim + 3) / (FEW_DIMENSIONS + 3)
        count = int(np.clip(share * self._rows.size, _USUAL_DRAWS, _MOST_DRAWS))
        rows = _evenly_spaced(self._rows, count)
        return fit_triangular(*self._valued(rows), min(self._effective, len(rows)))

    def _from_gradients(self) -> Proposal | None:
        fitting, trial = self._split()
        # Two draws for each dimension fix a dense linear layer. The proposal needs its share too.
        wanted = max(self._target.rows.size // 4, 2 * self._target.dim, _USUAL_GRADIENTS)
        rows = _evenly_spaced(fitting, min(wanted, self._target.budget // 5, _MOST_GRADIENTS))
        gradient = self._target.gradient_at_draws(rows)
        if gradient is None or (usable := (abs(gradient) < _STEEPEST).all(axis=1)).mean() < 1 / 2:
            return None
        self._used_gradients, rows = True, rows[usable]
        x, gradient = self._target.points[rows].T.copy(), gradient[usable].T.copy()
        draws = TrainingDraws(x, gradient, min(self._effective, len(rows)))
        return self._layered(draws, rows, trial)

    def _from_draws(self) -> Proposal | None:
        fitting, trial = self._split()
        rows = _evenly_spaced(fitting, _MOST_DRAWS)
        # NUTS may give means better than independent draws would, but never scales.
        series = self._target.points.T[_evenly_spaced(np.arange(self._target.dim), _MEASURED)]
        typical = float(np.median(effective_size(np.abs(series[:, fitting]))))
        effective = min(self._target.efficiency * fitting.size, typical, len(rows))
        draws = TrainingDraws(self._target.points[rows].T.copy(), None, effective)
        return self._layered(draws, rows, trial)

    def _from_quantiles(self) -> Proposal:
        fitting, trial = self._split()
        x = self._target.points[_evenly_spaced(fitting, _MOST_DRAWS)].T.copy()
        draws = TrainingDraws(x, None, min(self._effective, x.shape[1]))
        return fit_margins(draws, self._valued(trial.ravel()))

    def _layered(self, draws: TrainingDraws, rows: Ints, trial: Ints) -> Proposal:
        valued = self._valued(_evenly_spaced(rows, max(self._target.rows.size // 4, _USUAL_DRAWS)))
        return fit_layered(draws, valued, self._valued(trial.ravel()))

    def _split(self) -> list[Ints]:
        """The rows that shape the layers, and the last tenth of each chain, which chooses."""
        return np.split(self._rows, [self._rows.shape[1] * 9 // 10], axis=1)

    def _valued(self, rows: Ints) -> ValuedDraws:
        points, log_p = self._target.at_draws(rows)
        return ValuedDraws(np.ascontiguousarray(points.T), log_p)


def _evenly_spaced(rows: Ints, most: int) -> Ints:
    """At most so many of the `rows`, evenly spaced."""
    count = min(most, rows.size)
    return rows.ravel()[np.arange(count) * rows.size // count]
