"""Targets whose evidences others have published, for the tests and the benchmarks.

The first four are from Jia and Seljak (2020), "Normalizing constant estimation with Gaussianized
bridge sampling", PMLR 118, as defined in the examples of their package bayesfast. Each is a
likelihood under a uniform prior on a box.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from bridge.targets import log_normal_pdf
from scipy import stats


@dataclass(frozen=True)
class Published:
    """`sample(rng, chains, length)` gives draws; `their_error` is that of the published method."""

    sample: Callable
    log_likelihood: Callable
    half_widths: np.ndarray
    log_evidence: float
    their_error: float

    def log_density(self, x):
        inside = (np.abs(x) < self.half_widths).all(axis=1)
        log_prior = -np.log(2 * self.half_widths).sum()
        return np.where(inside, self.log_likelihood(x) + log_prior, -np.inf)

    def draws(self, rng, *, chains=8, length=1500):
        """By default as many as in the published runs."""
        return self.sample(np.random.default_rng(rng), chains, length)


def funnel():
    """The published −63.4988 is 0.004 too low: the box holds all but 6e-5 of the mass."""

    def sample(rng, chains, length):
        v = stats.truncnorm.rvs(-4, 4, size=(chains, length, 1), random_state=rng)
        return np.dstack([v, np.exp(v / 2) * rng.standard_normal((chains, length, 15))])

    def log_likelihood(x):
        return log_normal_pdf(x[:, 0]) + log_normal_pdf(x[:, 1:], x[:, :1] / 2).sum(axis=1)

    return Published(sample, log_likelihood, np.r_[4, [30] * 15], -63.49467, 0.017)


def banana():
    """Sixteen thin bananas under a rotation, on which the evidence does not depend."""
    rotation = stats.special_ortho_group.rvs(32, random_state=0)

    def sample(rng, chains, length):
        y = rng.standard_normal((chains, length, 32)) / np.sqrt(2)
        y[..., ::2] += 1
        y[..., 1::2] = y[..., ::2] ** 2 + y[..., 1::2] / 10
        return y @ rotation

    def log_likelihood(x):
        y = x @ rotation.T
        along, across = y[:, ::2], y[:, 1::2] - y[:, ::2] ** 2
        return -(100 * across**2 + (along - 1) ** 2).sum(axis=1)

    return Published(sample, log_likelihood, np.full(32, 15), -127.364, 0.053)


def cauchy():
    """Each of 48 coordinates is an even mixture of Cauchy densities at −5 and 5."""

    def sample(rng, chains, length):
        shape = chains, length, 48
        angles = rng.uniform(np.arctan(-105), np.arctan(95), shape)
        return (5 + np.tan(angles)) * rng.choice([-1, 1], shape)

    def log_likelihood(x):
        peaks = 1 / (1 + (x - 5) ** 2) + 1 / (1 + (x + 5) ** 2)
        return np.log(peaks / (2 * np.pi)).sum(axis=1)

    return Published(sample, log_likelihood, np.full(48, 100), -254.627, 0.093)


def ring():
    """Each of 64 coordinates on a ring lies near a circle with its neighbour."""

    def log_likelihood(x):
        return -((x**2 + np.roll(x, 1, axis=1) ** 2 - 2) ** 2).sum(axis=1)

    def sample(rng, chains, length):
        """Metropolis updates of the even and then the odd sites, five to a draw."""
        x, draws = np.ones((chains, 64)), []
        for sweep in range(5 * (length + 100)):
            for first in (0, 1):
                room = (
                    2 - (np.roll(x, 1, axis=1) ** 2 + np.roll(x, -1, axis=1) ** 2)[:, first::2] / 2
                )
                old = x[:, first::2]
                new = (old + rng.normal(0, 0.7, old.shape)) * rng.choice([-1, 1], old.shape)
                gain = 2 * ((old**2 - room) ** 2 - (new**2 - room) ** 2)
                x[:, first::2] = np.where(gain > -rng.exponential(size=old.shape), new, old)
            if sweep % 5 == 0:
                draws.append(x.copy())
        return np.stack(draws[100:], axis=1)

    return Published(sample, log_likelihood, np.full(64, 5), -114.492, 0.065)


PUBLISHED = {"funnel-16": funnel(), "banana-32": banana(), "cauchy-48": cauchy(), "ring-64": ring()}
