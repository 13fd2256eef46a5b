"""The normal and warp-3 methods, as R's bridgesampling has them.

Both fit a normal q to the first half of each chain and bridge to it from the second half.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg, special

from darkbayes.bridge.draws import SHORTEST_CHAIN
from darkbayes.bridge.sides import EquationSide, EquationSides
from darkbayes.bridge.target import StandardisedTarget
from darkbayes.core.types import Floats


def shortest_chain(chains: int, dim: int) -> int:
    """The fewest draws a chain for which half of all the draws determine a covariance."""
    return max(SHORTEST_CHAIN, 2 * -(-(dim + 2) // chains))


def normal(target: StandardisedTarget, rng: np.random.Generator) -> EquationSides:
    """A bridge between p and the normal with its mean and covariance."""
    q, draws, log_p = _fit_and_hold_out(target)

    def side(points: Floats, log_p: Floats) -> EquationSide:
        return EquationSide(points, log_p, log_p - q.log_density(points))

    points = q.sample(target.evaluations_left, rng)
    proposal = side(points, target.log_density(points))
    return EquationSides(side(draws, log_p), proposal, np.ones(points.shape[:2]), q.log_density)


def warp3(target: StandardisedTarget, rng: np.random.Generator) -> EquationSides:
    """A bridge between that normal and (p(x) + p(2μ − x)) / 2, which has the same integral as p.

    Reflection in the mean μ removes skewness, at two evaluations a point.
    """
    q, draws, log_p = _fit_and_hold_out(target)

    def log_ratio(points: Floats, log_p: Floats, log_mirrored: Floats) -> Floats:
        return np.logaddexp(log_p, log_mirrored) - np.log(2) - q.log_density(points)

    ratio = log_ratio(draws, log_p, target.log_density(q.mirror(draws)))
    held_out = EquationSide(draws, log_p, ratio)

    points = q.sample(target.evaluations_left // 2, rng)
    log_p, log_mirrored = target.log_density(np.stack([points, q.mirror(points)]))
    ratio = log_ratio(points, log_p, log_mirrored)
    # Undo the reflection at random, in proportion to p: weighted by the ratio, the points are
    # then a sample of p itself, which can be compared with the draws.
    flip = log_mirrored > log_p + special.logit(rng.random(log_p.shape))
    points = np.where(flip[..., None], q.mirror(points), points)
    proposal = EquationSide(points, np.where(flip, log_mirrored, log_p), ratio)
    return EquationSides(held_out, proposal, np.ones(ratio.shape), q.log_density)


def _fit_and_hold_out(target: StandardisedTarget) -> tuple[_Normal, Floats, Floats]:
    """The normal for the first half of each chain; the second half, and log p there."""
    early, late = np.split(target.rows, [target.rows.shape[1] // 2], axis=1)
    return _Normal(target.points[early.ravel()]), *target.at_draws(late)


class _Normal:
    """The normal with the mean and covariance of some draws."""

    def __init__(self, points: Floats) -> None:
        self._mean = points.mean(axis=0)
        covariance = np.atleast_2d(np.cov(points.T))
        jitter = 1e-14 * np.diag(covariance.diagonal() + 1e-14)  # for chains that start stuck
        self._root = np.linalg.cholesky(covariance + jitter)

    def log_density(self, x: Floats) -> Floats:
        dim = len(self._mean)
        z = linalg.solve_triangular(self._root, (x - self._mean).reshape(-1, dim).T, lower=True)
        constant = dim / 2 * np.log(2 * np.pi) + np.log(self._root.diagonal()).sum()
        return -(z * z).sum(axis=0).reshape(x.shape[:-1]) / 2 - constant

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Independent points, each a replicate of its own: (count, 1, dim)."""
        z = rng.standard_normal((count, len(self._mean)))
        return (self._mean + z @ self._root.T)[:, None]

    def mirror(self, x: Floats) -> Floats:
        return 2 * self._mean - x
