"""A test that the draws come from the density."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from darkbayes.bridge.chains import effective_size
from darkbayes.bridge.ends import BridgeEnd, BridgeEnds
from darkbayes.bridge.equation import shares
from darkbayes.bridge.quantiles import outline
from darkbayes.core.types import Floats

_DENSITIES = ("the log density", "its log ratio to the proposal")
_SUSPECTS = 4  # the statistics whose autocorrelation is worth the time to measure


class Mismatch(NamedTuple):
    """The statistic on which draws and density differ most, and by how many standard errors."""

    statistic: str
    z: float


def largest_mismatch(ends: BridgeEnds, log_evidence: float) -> Mismatch:
    """Compare the two sides of E_p[g / (1 + w)] = E_q[g w / (1 + w)] for several functions g.

    The bridge equation is this identity for g = 1. If the draws come from p it holds for every
    g: here, bounded measures of the location and the spread of each parameter, log p and log w.
    """
    left, right = shares(ends, log_evidence)
    left, right = left / left.mean(), ends.weights * right / (ends.weights * right).mean()
    drawn, proposed = _columns(ends.posterior), _columns(ends.proposal)
    centre, spread, _, _ = outline(drawn.reshape(len(drawn), -1))
    drawn, proposed = _bounded(drawn, centre, spread), _bounded(proposed, centre, spread)
    expected = (proposed * right).mean(axis=(1, 2), keepdims=True)
    terms, proposal_terms = left * (drawn - expected), right * (proposed - expected)
    # The variance is taken about the expected value, which keeps a few heavy terms from alarming.
    gap, variance = np.abs(terms.mean(axis=(1, 2))), (terms**2).mean(axis=(1, 2))
    proposal_variance = proposal_terms.mean(axis=2).var(axis=1) / len(right) + 1e-12

    suspects = np.argsort(-gap / np.sqrt(variance / left.size + proposal_variance))[:_SUSPECTS]
    sizes = effective_size(terms[suspects]).clip(max=left.size)
    z = gap[suspects] / np.sqrt(variance[suspects] / sizes + proposal_variance[suspects])
    score, worst = float(z.max()), int(suspects[z.argmax()])
    aspect, column = divmod(worst, len(centre))
    subject = _DENSITIES[column] if column < len(_DENSITIES) else f"column {column - 2}"
    return Mismatch(f"the {('location', 'spread')[aspect]} of {subject}", score)


def _columns(side: BridgeEnd) -> Floats:
    """log p, log(p/q) and then the parameters, (2 + dim, group, point)."""
    return np.concatenate([[side.log_density, side.log_ratio], np.moveaxis(side.points, 2, 0)])


def _bounded(columns: Floats, centre: Floats, spread: Floats) -> Floats:
    squashed = np.tanh((columns - centre[:, None, None]) / (2 * spread[:, None, None]))
    return np.concatenate([squashed, squashed**2])
