"""A test that the draws come from the density."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from darkbayes.bridge.chains import effective_size
from darkbayes.bridge.equation import logistic_terms
from darkbayes.bridge.quantiles import quantile_shape
from darkbayes.bridge.sides import EquationSide, EquationSides
from darkbayes.core.types import Floats

_DENSITIES = ("the log density", "its log ratio to the proposal")
_SUSPECTS = 4  # the statistics whose autocorrelation is worth the time to measure
_COLUMNS_AT_ONCE = 64  # keeps the work arrays small in thousands of dimensions


class Mismatch(NamedTuple):
    """The statistic on which draws and density differ most, and by how many standard errors."""

    statistic: str
    z: float


def largest_mismatch(sides: EquationSides, log_evidence: float) -> Mismatch:
    """Compare the two sides of E_p[g / (1 + w)] = E_q[g w / (1 + w)] for several functions g.

    The bridge equation is this identity for g = 1. If the draws come from p it holds for every
    g: here, bounded measures of the location and the spread of each parameter, log p and log w.
    """
    left, right = logistic_terms(sides, log_evidence)
    left, right = left / left.mean(), sides.weights * right / (sides.weights * right).mean()
    dim = sides.posterior.points.shape[2]
    return max(
        (
            _largest_among(sides, left, right, range(first, min(first + _COLUMNS_AT_ONCE, dim)))
            for first in range(0, dim, _COLUMNS_AT_ONCE)
        ),
        key=lambda mismatch: mismatch.z,
    )


def _largest_among(sides: EquationSides, left: Floats, right: Floats, columns: range) -> Mismatch:
    """For the two densities and some `columns`, given the terms of the two sides for g = 1."""
    drawn, proposed = _series(sides.posterior, columns), _series(sides.proposal, columns)
    centre, spread, _, _ = quantile_shape(drawn.reshape(len(drawn), -1))
    drawn, proposed = _bounded(drawn, centre, spread), _bounded(proposed, centre, spread)
    expected = (proposed * right).mean(axis=(1, 2), keepdims=True)
    terms, proposal_terms = left * (drawn - expected), right * (proposed - expected)
    # The variance is taken about the expected value, which keeps a few heavy terms from alarming.
    gap, variance = np.abs(terms.mean(axis=(1, 2))), (terms**2).mean(axis=(1, 2))
    proposal_variance = proposal_terms.mean(axis=2).var(axis=1) / len(right) + 1e-12
    suspects = np.argsort(-gap / np.sqrt(variance / left.size + proposal_variance))[:_SUSPECTS]
    sizes = effective_size(terms[suspects]).clip(max=left.size)
    z = gap[suspects] / np.sqrt(variance[suspects] / sizes + proposal_variance[suspects])
    aspect, subject = divmod(int(suspects[z.argmax()]), len(centre))
    subjects = [*_DENSITIES, *(f"column {column}" for column in columns)]
    return Mismatch(f"the {('location', 'spread')[aspect]} of {subjects[subject]}", float(z.max()))


def _series(side: EquationSide, columns: range) -> Floats:
    """log p, log(p/q) and then the parameters in `columns`, (series, group, point)."""
    parameters = np.moveaxis(side.points[..., columns.start : columns.stop], 2, 0)
    return np.concatenate([[side.log_density, side.log_ratio], parameters])


def _bounded(series: Floats, centre: Floats, spread: Floats) -> Floats:
    squashed = np.tanh((series - centre[:, None, None]) / (2 * spread[:, None, None]))
    return np.concatenate([squashed, squashed**2])
