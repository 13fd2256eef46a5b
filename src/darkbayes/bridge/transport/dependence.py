"""Which coordinates shift or scale which others, and the order that puts causes first."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from darkbayes.bridge.transport.features import CUBE, LINE
from darkbayes.core.types import Floats, Ints

_REACH = 5  # spreads from the centre: no single far point may decide a regression
_WEAK = 0.02  # a gain below this is left for the refinement to find

#: Gains below these, over the effective number of points, could be chance. The first is half of a
#: χ² of 30, which few of the dim² pairs reach; log |r| has a variance of π²/8 and needs more.
_CURVE_NOISE, _SCALE_NOISE = 15, 22.5

#: Above this share of its variance, a linear trend in a coordinate would pass for a scale.
_TREND = 0.05

#: Floors, relative to 1, that keep a logarithm or an inverse finite in single precision.
_LEAST_UNEXPLAINED, _RIDGE, _LEAST_SIZE = 1e-6, 1e-5, 1e-4


class Dependence(NamedTuple):
    """Entry (k, j): the log likelihood a point gains if coordinate j is modelled on k.

    Attributes:
        curve: By a curved mean in place of a straight one: −½ log(1 − partial R²).
        scale: By a scale that varies: about the variance of the fitted log scale.
    """

    curve: Floats
    scale: Floats

    def reordered(self, order: Ints) -> Dependence:
        """The gains for the coordinates in `order`, from earlier to later ones, if not weak."""
        return Dependence(
            *(np.triu((gain * (gain > _WEAK))[np.ix_(order, order)]) for gain in self)
        )


def measure_dependence(u: Floats, basis: Floats, effective: float) -> Dependence:
    """The pairwise gains for points u (dim, n), given the orthonormal `basis` of each row."""
    dim, n = u.shape
    low_order = basis[:, :CUBE]

    def explained(responses: Floats) -> Floats:
        return (low_order @ responses.T / n).astype(np.float64) ** 2

    clipped = np.clip(u, -_REACH, _REACH)
    clipped -= clipped.mean(axis=1, keepdims=True)
    shares = explained(clipped / clipped.std(axis=1, keepdims=True))
    unexplained = np.maximum(1 - shares.sum(axis=1), _LEAST_UNEXPLAINED)
    curve = 0.5 * np.log(np.maximum(1 - shares[:, LINE], _LEAST_UNEXPLAINED) / unexplained)
    # A scale may show in the coordinate itself, or only in what the others leave of it.
    scatter = (clipped @ clipped.T).astype(np.float64)
    precision = np.linalg.inv(scatter + _RIDGE * np.diag(scatter.diagonal()))
    leftover = (precision / precision.diagonal()[:, None]).astype(u.dtype) @ u
    own, left = (explained(log_size(rows)).sum(axis=1) for rows in (u, leftover))
    scale = np.maximum(own * (shares[:, LINE] < _TREND), left) * unexplained**2
    apart = ~np.eye(dim, dtype=bool)
    return Dependence(
        curve * (apart & (curve > _CURVE_NOISE / effective)),
        scale * (apart & (scale > _SCALE_NOISE / effective)),
    )


def causal_order(dependence: Dependence) -> Ints:
    """Repeatedly take the coordinate that explains the rest better than they explain it."""
    gain = dependence.curve + dependence.scale
    advantage = gain - gain.T / 2  # the half puts a hub first where the direction is unclear
    remaining = np.ones(len(gain), dtype=bool)
    order = np.empty(len(gain), dtype=np.intp)
    for place in range(len(gain)):
        order[place] = np.where(remaining, advantage @ remaining, -np.inf).argmax()
        remaining[order[place]] = False
    return order


def log_size(residuals: Floats) -> Floats:
    """log |r|, kept away from −∞: its mean given other coordinates is a log scale."""
    return np.log(np.abs(residuals) + _LEAST_SIZE)
