"""R-hat, the effective sample size and Pareto k, as ArviZ defines them.

The first two are computed here for many series at once, because ArviZ takes one at a time and
would then cost a third of a small bridge. The tests hold them to ArviZ's values.

References:
    Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), Bayesian Analysis 16, 667–718.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from darkbayes.core.types import Floats

_COLUMNS_AT_ONCE = 16  # few enough for the work arrays to stay in the processor's cache
_FEWEST_FOR_A_TAIL = 25  # ArviZ fits the largest fifth of the values, and needs five


class Mixing(NamedTuple):
    """The rank-normalised split R-hat and the bulk effective sample size of each parameter."""

    r_hat: Floats
    ess: Floats


def mixing(draws: Floats) -> Mixing:
    """R-hat and ESS for draws (chain, draw, dim). One chain counts as two halves."""
    r_hat, ess = np.empty((2, draws.shape[2]))
    for first in range(0, draws.shape[2], _COLUMNS_AT_ONCE):
        columns = slice(first, first + _COLUMNS_AT_ONCE)
        series = _halves(np.moveaxis(draws[..., columns], 2, 0))
        folded = np.abs(series - np.median(series, axis=(1, 2), keepdims=True))
        bulk, tails = _normal_scores(np.stack([series, folded]))
        r_hat[columns], ess[columns] = np.fmax(_r_hat(bulk), _r_hat(tails)), _effective_size(bulk)
    return Mixing(r_hat, ess)


def effective_size(terms: Floats) -> Floats:
    """The effective sample size for the mean of each series in `terms` (…, chain, draw)."""
    return _effective_size(_halves(terms))


def pareto_k(terms: Floats) -> float:
    """The shape of the generalised Pareto distribution that fits the largest distinct `terms`.

    Ties, from a chain that sticks or a density that is zero, have no such shape and count once.
    If too few values are left for a fit, those few decide the sum, and k is infinite.
    """
    from arviz_stats.base import array_stats  # type: ignore[attr-defined]

    distinct = np.unique(terms)
    if len(distinct) < _FEWEST_FOR_A_TAIL:
        return math.inf
    with np.errstate(all="ignore"):
        k = float(array_stats.pareto_khat(distinct[None], r_eff=1, tail="right"))
    return math.inf if math.isnan(k) else k  # the fit overflows on a tail of 300 decades


def _halves(series: Floats) -> Floats:
    half = series.shape[-1] // 2
    return np.concatenate([series[..., :half], series[..., -half:]], axis=-2)


def _normal_scores(series: Floats) -> Floats:
    """Φ⁻¹((rank − 3/8) / (n + 1/4)) within each series; ties share their average rank."""
    n = math.prod(series.shape[-2:])
    by_twice_rank = special.ndtri((np.arange(2, 2 * n + 1) / 2 - 3 / 8) / (n + 1 / 4))
    scores = np.empty((series.size // n, n))
    for values, out in zip(series.reshape(-1, n), scores, strict=True):
        order = values.argsort()
        ends = np.flatnonzero(np.diff(values[order], append=np.inf))
        counts = np.diff(ends, prepend=-1)
        out[order] = by_twice_rank[2 * ends + 1 - counts].repeat(counts)
    return scores.reshape(series.shape)


def _variances(series: Floats) -> tuple[Floats, Floats]:
    """The variance within the chains, and the estimate of the whole that adds their scatter."""
    length = series.shape[-1]
    within = series.var(axis=-1, ddof=1).mean(axis=-1)
    return within, within * (length - 1) / length + series.mean(axis=-1).var(axis=-1, ddof=1)


def _r_hat(series: Floats) -> Floats:
    within, whole = _variances(series)
    with np.errstate(divide="ignore", invalid="ignore"):  # chains that never move
        return np.sqrt(whole / within)


def _effective_size(series: Floats) -> Floats:
    """n / τ, with τ summed over Geyer's initial monotone sequence of paired autocorrelations."""
    chains, length = series.shape[-2:]
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(series - series.mean(axis=-1, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=-2)
    covariance = fft.irfft(power, padded)[..., : 2 * max((length - 1) // 2, 1)] / length
    within, whole = (variance[..., None] for variance in _variances(series))
    correlation = 1 - (within - covariance) / np.where(whole > 0, whole, np.inf)
    correlation[..., 0] = 1
    even = correlation[..., ::2]
    pairs = even + correlation[..., 1::2]
    pairs[..., -1] = 0
    end = (pairs <= 0).argmax(axis=-1, keepdims=True)
    last = np.take_along_axis(even, end, axis=-1)[..., 0]
    time = 2 * np.minimum.accumulate(pairs, axis=-1).clip(min=0).sum(axis=-1) - 1 + last.clip(min=0)
    size = chains * length
    return np.where(whole[..., 0] > 0, size / time.clip(min=1 / math.log10(size)), size)
