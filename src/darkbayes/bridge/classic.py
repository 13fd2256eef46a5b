"""The normal and warp-3 methods, as R's bridgesampling has them.

Both fit a normal q to the first half of each chain and bridge to it from the second half.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg, special

from darkbayes.bridge.posterior import Posterior
from darkbayes.bridge.samples import Samples, Side
from darkbayes.core.types import Floats


def normal(posterior: Posterior, evaluations: int, rng: np.random.Generator) -> Samples:
    """A bridge between p and the normal with its mean and covariance."""
    half = posterior.draws.shape[1] // 2
    q = _Normal(posterior.draws[:, :half])

    def side(points: Floats, log_p: Floats) -> Side:
        return Side(points, log_p, log_p - q.log_density(points))

    log_p = posterior.log_density_at_draws()
    points = q.sample(evaluations - log_p.size, rng)
    return Samples(
        side(posterior.draws[:, half:], log_p[:, half:]),
        side(points, posterior.log_density(points)),
        np.ones(points.shape[:2]),
    )


def warp3(posterior: Posterior, evaluations: int, rng: np.random.Generator) -> Samples:
    """A bridge between that normal and (p(x) + p(2μ − x)) / 2, which has the same integral as p.

    Reflection in the mean μ removes skewness, at two evaluations a point.
    """
    half = posterior.draws.shape[1] // 2
    q = _Normal(posterior.draws[:, :half])

    def log_ratio(points: Floats, log_p: Floats, log_mirrored: Floats) -> Floats:
        return np.logaddexp(log_p, log_mirrored) - np.log(2) - q.log_density(points)

    draws, log_p = posterior.draws[:, half:], posterior.log_density_at_draws(first=half)
    held_out = Side(draws, log_p, log_ratio(draws, log_p, posterior.log_density(q.mirror(draws))))

    points = q.sample(evaluations // 2 - log_p.size, rng)
    log_p, log_mirrored = posterior.log_density(np.stack([points, q.mirror(points)]))
    ratio = log_ratio(points, log_p, log_mirrored)
    # Undo the reflection at random, in proportion to p: weighted by the ratio, the points are
    # then a sample of p itself, which can be compared with the draws.
    flip = log_mirrored > log_p + special.logit(rng.random(log_p.shape))
    points = np.where(flip[..., None], q.mirror(points), points)
    proposal = Side(points, np.where(flip, log_mirrored, log_p), ratio)
    return Samples(held_out, proposal, np.ones(ratio.shape))


class _Normal:
    """The normal with the mean and covariance of some draws."""

    def __init__(self, draws: Floats) -> None:
        points = draws.reshape(-1, draws.shape[2])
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
