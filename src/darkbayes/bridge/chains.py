"""Convergence and tail diagnostics, from the array interface of ArviZ."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from darkbayes.core.types import Floats


class Mixing(NamedTuple):
    """The rank-normalised split R-hat and the bulk effective sample size of each parameter."""

    r_hat: Floats
    ess: Floats


def mixing(draws: Floats) -> Mixing:
    """ArviZ's default R-hat and ESS for draws (chain, draw, dim). One chain counts as two halves.

    The ranks are taken here, once, because ArviZ would spend most of a call on sorting them again.
    """
    half = draws.shape[1] // 2
    kept = np.concatenate([draws[:, :half], draws[:, -half:]], axis=1)
    series = np.ascontiguousarray(np.moveaxis(kept, 2, 0))
    folded = np.abs(series - np.median(series, axis=(1, 2), keepdims=True))
    scores = _normal_scores(np.concatenate([series, folded]))
    halves = scores.reshape(2, len(series), -1, half)
    with np.errstate(divide="ignore", invalid="ignore"):  # chains that never move
        r_hat = np.fmax(*_arviz().rhat(halves, method="identity"))
    return Mixing(r_hat, _arviz().ess(scores[: len(series)], method="mean"))


def effective_size(terms: Floats) -> float:
    """The effective sample size for the mean of `terms` (chain, draw)."""
    spread = terms.std()
    if spread == 0:
        return terms.size
    return float(_arviz().ess((terms - terms.mean()) / spread, method="mean"))


def pareto_k(terms: Floats) -> float:
    """The shape of the generalised Pareto distribution that fits the largest `terms`."""
    with np.errstate(all="ignore"):
        return float(_arviz().pareto_khat(terms.reshape(1, -1), r_eff=1, tail="right"))


def _normal_scores(series: Floats) -> Floats:
    """Φ⁻¹((rank − 3/8) / (n + 1/4)) within each series; ties share their average rank."""
    n = series[0].size
    by_twice_rank = special.ndtri((np.arange(2, 2 * n + 1) / 2 - 3 / 8) / (n + 1 / 4))
    scores = np.empty_like(series)
    for values, out in zip(series, scores, strict=True):
        _, group, counts = np.unique(values.ravel(), return_inverse=True, return_counts=True)
        out.flat = by_twice_rank[2 * counts.cumsum() - counts - 1][group]
    return scores


def _arviz() -> Any:
    from arviz_stats import base

    return base.array_stats  # type: ignore[attr-defined]
