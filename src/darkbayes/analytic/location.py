"""L(τ) = ∫ Π_i f(x_i − μ | u_i, τ) dμ for any density f, at many τ and for many samples at once.

At small τ the integrand has a peak at each value, and it may keep a kink there at any τ. So each
value owns the part of the line that is nearest to it, and there

    μ = x_i ± ω sinh y,

where ω is the narrowest width that any factor has near x_i. Equal panels in y then grow with the
distance from the value, and no feature fits between the nodes of a Gauss-Legendre rule.

Most panels do not matter. Since f falls away from 0, its value at the nearer end of a panel bounds
the panel's share of the integral over both μ and τ. Panels are taken in the order of those bounds,
halved until they are accurate, and dropped once their bound is negligible. The bounds of the
dropped panels count towards the error.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from darkbayes.analytic.panels import LAST_TERMS, NODES, WEIGHTS, Panels
from darkbayes.core.types import Bools, Floats, Ints
from darkbayes.models import Model
from darkbayes.models.model import Reported

# The longest panel in y. Sixteen nodes then take a tail that falls like a power to about 1e-9.
_SPAN = 2.0
# The line ends this many widths beyond the outermost value. The slowest fall that is allowed
# leaves e^−21 beyond it.
_REACH = math.exp(24)
# As shares of a sample's whole integral: the bound below which a panel is dropped, and the error
# that it may have. Thousands of panels then add up to less than the 1e-8 of the rule in τ.
_NEGLIGIBLE, _ACCURATE = math.log(1e-13), math.log(1e-11)
# A panel with a larger relative error may have a peak between its nodes, whatever its estimate.
_RESOLVED = math.log(1e-2)
# A round takes the panels whose bound is within this of the largest.
_ROUND = 14.0
# A panel this short has met a jump or rounding, and its error is reported as it is.
_SHORTEST = 1e-9
# The most densities that are evaluated at once: a size that stays in the processor's cache.
_BLOCK = 2**15


class Location(NamedTuple):
    """log L, shape (samples, T); each sample's relative error; and the panels, if asked for."""

    log_value: Floats
    error: Floats
    panels: Panels | None


@dataclass(frozen=True)
class _Pieces:
    """Ranges of y on one `side` of the value `anchor`, for the sample and τ of a `task`."""

    task: Ints
    anchor: Ints
    side: Floats
    low: Floats
    high: Floats

    def __len__(self) -> int:
        return len(self.task)

    def __getitem__(self, chosen: Bools | Ints | slice) -> _Pieces:
        return _Pieces(*(column[chosen] for column in vars(self).values()))

    def __add__(self, other: _Pieces) -> _Pieces:
        return _Pieces(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def halves(self) -> _Pieces:
        middle = (self.low + self.high) / 2
        return dataclasses.replace(self, high=middle) + dataclasses.replace(self, low=middle)


class LocationIntegral:
    """The integrals of some samples, each at its own row of τ.

    Args:
        model: Gives f.
        x, reported: Each sample's values in rising order, with their uncertainties; (samples, m).
        tau: Shape (samples, T).
        fraction: The power to which the likelihood is raised.
        headroom: The most by which log f rises away from 0.
    """

    def __init__(
        self,
        model: Model,
        x: Floats,
        reported: Reported,
        tau: Floats,
        fraction: float,
        headroom: float,
    ) -> None:
        self._model, self._fraction, self._headroom = model, fraction, headroom
        self._x, self._reported = x.T.copy(), Reported(*(column.T.copy() for column in reported))
        self._shape, self._tau = tau.shape, tau.ravel()
        self._sample = np.arange(len(x)).repeat(tau.shape[1])
        each = Reported(*(column[:, self._sample] for column in self._reported))
        self._widths = np.exp(-model.evaluate(np.zeros(1), each, self._tau)) / math.sqrt(
            2 * math.pi
        )
        # A term leaves a feature as narrow as the uncertainty, such as Laplace's rounded kink.
        self._omega = (
            self._widths.copy() if model.tau.is_factor else np.minimum(self._widths, each.u)
        )
        self._gaps = np.diff(self._x, axis=0)[:, self._sample]
        for omega, gaps in ((self._omega, self._gaps), (self._omega[::-1], self._gaps[::-1])):
            for i, gap in enumerate(gaps):
                np.minimum(omega[i + 1], omega[i] + gap, out=omega[i + 1])

    def compute(self, importance: Floats, *, keep_panels: bool = False) -> Location:
        """Integrate, to an accuracy that is relative to each sample's Σ_τ L·exp(importance)."""
        samples, weight = self._shape[0], importance.ravel()
        value, error = np.full(len(weight), -np.inf), np.full(samples, -np.inf)
        total, kept = error.copy(), []
        pieces = self._first_pieces(np.isfinite(weight))
        bound = self._log_bounds(pieces) + weight[pieces.task]
        while len(pieces):
            owner = self._sample[pieces.task]
            dropped = ~(bound > total[owner] + _NEGLIGIBLE)
            error = _accumulate(error, owner[dropped], bound[dropped])
            top = np.full(samples, -np.inf)
            np.maximum.at(top, owner, bound)
            taken = ~dropped & (bound >= top[owner] - _ROUND)
            waiting, now, owner = ~dropped & ~taken, pieces[taken], owner[taken]

            peak, heights = self._heights(now)
            with np.errstate(divide="ignore"):
                estimate = peak + np.log(heights @ WEIGHTS)
                doubt = peak + np.log(np.abs(heights @ LAST_TERMS).sum(axis=1))
            share, doubt_share = estimate + weight[now.task], doubt + weight[now.task]
            so_far = _accumulate(total, owner, share)[owner]
            # A logarithm of 1e9 carries a rounding error of 1e-7, which no halving can remove.
            rounding = estimate + np.log(1e-15 * np.abs(peak) + 1e-15)
            done = (doubt_share <= so_far + _ACCURATE) & (doubt <= estimate + _RESOLVED)
            done |= (doubt <= rounding) | (now.high - now.low < _SHORTEST)

            value = _accumulate(value, now.task[done], estimate[done])
            total = _accumulate(total, owner[done], share[done])
            error = _accumulate(error, owner[done], doubt_share[done])
            if keep_panels:
                kept.append(self._panels(now[done], peak[done], heights[done]))
            halves = now[~done].halves()
            pieces = pieces[waiting] + halves
            bound = np.append(bound[waiting], self._log_bounds(halves) + weight[halves.task])
        with np.errstate(invalid="ignore"):
            relative = np.nan_to_num(np.exp(error - total))
        return Location(value.reshape(self._shape), relative, Panels.joined(kept) if kept else None)

    def _first_pieces(self, wanted: Bools) -> _Pieces:
        beyond = _REACH * (self._widths.max(axis=0) + self._gaps.sum(axis=0))[None]
        lengths = np.array(
            [np.vstack([beyond, self._gaps / 2]), np.vstack([self._gaps / 2, beyond])]
        )
        ends = np.arcsinh(lengths / self._omega) * wanted
        counts = np.ceil(ends / _SPAN).astype(np.intp).ravel()
        cell = np.arange(ends.size).repeat(counts)
        place = np.arange(len(cell)) - (counts.cumsum() - counts)[cell]
        length = ends.ravel()[cell] / counts[cell]
        side, anchor, task = np.unravel_index(cell, ends.shape)
        return _Pieces(task, anchor, 2.0 * side - 1, place * length, (place + 1) * length)

    def _log_bounds(self, pieces: _Pieces) -> Floats:
        result = np.empty(len(pieces))
        for part in self._blocks(len(pieces), 1):
            some = pieces[part]
            omega = self._omega[some.anchor, some.task]
            near, far = (omega * np.sinh(y) for y in (some.low, some.high))
            ahead = self._distances(some) * some.side
            nearest = (ahead - np.where(ahead > 0, far, near)) * some.side
            with np.errstate(divide="ignore"):
                result[part] = self._log_product(some, nearest[..., None])[:, 0] + np.log(
                    far - near
                )
        return result + self._fraction * len(self._x) * self._headroom

    def _heights(self, pieces: _Pieces) -> tuple[Floats, Floats]:
        """The integrand at each panel's nodes on [−1, 1], as its largest log and ratios to that."""
        terms = np.empty((len(pieces), len(NODES)))
        for part in self._blocks(len(pieces), len(NODES)):
            some = pieces[part]
            omega, half = self._omega[some.anchor, some.task], (some.high - some.low) / 2
            stretched = np.sinh((some.low + half)[:, None] + half[:, None] * NODES)
            r = self._distances(some)[..., None] - (some.side * omega)[:, None] * stretched
            log_jacobian = np.log1p(stretched**2) / 2 + np.log(omega * half)[:, None]
            terms[part] = self._log_product(some, r) + log_jacobian
        peak = np.maximum(terms.max(axis=1), -1e300)
        return peak, np.exp(np.maximum(terms - peak[:, None], -200.0))

    def _distances(self, pieces: _Pieces) -> Floats:
        """x_j − x_anchor for every j, shape (m, pieces)."""
        sample = self._sample[pieces.task]
        return self._x[:, sample] - self._x[pieces.anchor, sample]

    def _log_product(self, pieces: _Pieces, r: Floats) -> Floats:
        sample = self._sample[pieces.task]
        reported = Reported(*(column[:, sample, None] for column in self._reported))
        log_f = self._model.evaluate(r, reported, self._tau[pieces.task, None])
        return self._fraction * log_f.sum(axis=0)

    def _blocks(self, count: int, nodes: int) -> list[slice]:
        size = max(1, _BLOCK // (nodes * len(self._x)))
        return [slice(start, start + size) for start in range(0, count, size)]

    def _panels(self, pieces: _Pieces, peak: Floats, heights: Floats) -> Panels:
        anchor = self._x[pieces.anchor, self._sample[pieces.task]]
        omega = self._omega[pieces.anchor, pieces.task]
        # On the lower side, y is turned round so that every panel runs towards larger μ.
        ends = np.sort(pieces.side * [pieces.low, pieces.high], axis=0)
        heights = np.where(pieces.side[:, None] > 0, heights, heights[:, ::-1])
        return Panels(pieces.task, anchor, omega, ends[0], ends[1], peak, heights)


def _accumulate(log_totals: Floats, index: Ints, log_terms: Floats) -> Floats:
    """The logs of totals, after each term has been added to the total at its index."""
    peak = np.maximum(log_totals, -1e300)
    np.maximum.at(peak, index, log_terms)
    sums = np.bincount(index, np.exp(log_terms - peak[index]), len(peak)) + np.exp(
        log_totals - peak
    )
    with np.errstate(divide="ignore"):
        return peak + np.log(sums)
