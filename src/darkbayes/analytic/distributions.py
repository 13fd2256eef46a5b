"""Posterior distributions of several quantities side by side, and their quantiles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from darkbayes.core.types import Floats

# Newton's method stops at this error in the log of a tail's mass. Its last step squares that.
_CLOSE = 1e-7
# Enough bisections to close a bracket of 700 e-folds to the last digit.
_MAX_STEPS = 200
# A part of a mixture with less weight changes no digit of the least tail that can be asked for.
_WEIGHTLESS = 1e-24


class Distribution(Protocol):
    """The distributions of K quantities. Each property has shape (K,)."""

    @property
    def mean(self) -> Floats: ...

    @property
    def variance(self) -> Floats:
        """Infinite where the tails are too heavy."""

    @property
    def scale(self) -> Floats:
        """A rough width, which always exists."""

    def tails(self, x: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The mass below x (K, P), or above it where `upper` (P,) is 1; and the density."""

    def density(self, x: Floats) -> Floats:
        """The density alone."""


@dataclass(frozen=True)
class NormalMixture:
    """Σ_t w_t N(mean_t, sd_t²), with `weights` of shape (T,) and the others (K, T)."""

    weights: Floats
    means: Floats
    sds: Floats
    has_variance: bool

    @cached_property
    def mean(self) -> Floats:
        return self.means @ self.weights

    @cached_property
    def variance(self) -> Floats:
        total = (self.sds**2 + (self.means - self.mean[:, None]) ** 2) @ self.weights
        return total if self.has_variance else np.full_like(total, np.inf)

    @cached_property
    def scale(self) -> Floats:
        return np.exp(np.log(self.sds) @ self.weights)

    def tails(self, x: Floats, upper: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        z = self._standardised(x)
        return ndtr((1 - 2 * upper)[:, None] * z) @ self._bulk.weights, self._density(z)

    def density(self, x: Floats) -> Floats:
        return self._density(self._standardised(x))

    @cached_property
    def _bulk(self) -> _Bulk:
        kept = self.weights > _WEIGHTLESS
        weights, slopes = self.weights[kept], 1 / self.sds[:, kept]
        heights = weights * slopes / math.sqrt(2 * math.pi)
        return _Bulk(weights, self.means[:, None, kept], slopes[:, None], heights[..., None])

    def _standardised(self, x: Floats) -> Floats:
        z = x[..., None] - self._bulk.means
        z *= self._bulk.slopes
        return z

    def _density(self, z: Floats) -> Floats:
        """This overwrites z. The floor on the exponent keeps exp on its fast path."""
        z *= z
        z *= -0.5
        return (np.exp(np.maximum(z, -600.0, out=z), out=z) @ self._bulk.heights)[..., 0]


class _Bulk(NamedTuple):
    """The parts of a `NormalMixture` that have weight: w, the means, 1/sd and the peak heights."""

    weights: Floats
    means: Floats
    slopes: Floats
    heights: Floats


@dataclass(frozen=True)
class Student:
    """mean + scale·t, where t has Student's distribution with `dof` > 1 degrees of freedom."""

    mean: Floats
    scale: Floats
    dof: float

    @property
    def variance(self) -> Floats:
        return self.scale**2 * (self.dof / (self.dof - 2) if self.dof > 2 else math.inf)

    def tails(self, x: Floats, upper: Floats) -> tuple[Floats, Floats]:
        from scipy.special import stdtr

        t = (x - self.mean[:, None]) / self.scale[:, None]
        return stdtr(self.dof, (1 - 2 * upper) * t), self.density(x)

    def density(self, x: Floats) -> Floats:
        from scipy.special import beta

        width = self.scale[:, None] * math.sqrt(self.dof)
        fall = np.log1p(((x - self.mean[:, None]) / width) ** 2) * (-(self.dof + 1) / 2)
        return np.exp(fall) / (width * beta(self.dof / 2, 0.5))


@dataclass(frozen=True)
class Average:
    """The mixture of several distributions of the same quantities."""

    parts: Sequence[tuple[float, Distribution]]

    @classmethod
    def of(cls, parts: Sequence[Distribution], probabilities: Sequence[float]) -> Average:
        """Leave out what has no probability, since its variance may be infinite."""
        return cls([(p, part) for p, part in zip(probabilities, parts, strict=True) if p > 0])

    @cached_property
    def mean(self) -> Floats:
        return np.sum([p * part.mean for p, part in self.parts], axis=0)

    @cached_property
    def variance(self) -> Floats:
        each = [p * (part.variance + (part.mean - self.mean) ** 2) for p, part in self.parts]
        return np.sum(each, axis=0)

    @cached_property
    def scale(self) -> Floats:
        return np.exp(np.sum([p * np.log(part.scale) for p, part in self.parts], axis=0))

    def tails(self, x: Floats, upper: Floats) -> tuple[Floats, Floats]:
        mass, density = np.zeros((2, *x.shape))
        for p, part in self.parts:
            own_mass, own_density = part.tails(x, upper)
            mass += p * own_mass
            density += p * own_density
        return mass, density

    def density(self, x: Floats) -> Floats:
        return np.sum([p * part.density(x) for p, part in self.parts], axis=0)


def quantiles(distribution: Distribution, probabilities: Sequence[float]) -> Floats:
    """The values with these probabilities below them, shape (K, P).

    Newton's method works on the log of the nearer tail, which keeps its digits, as a function of
    y = asinh((x − mean)/scale), which brings heavy tails close. A bracket keeps it from straying.
    """
    from scipy.special import ndtri

    p = np.array(probabilities)
    upper, wanted = (p > 0.5).astype(float), np.log(np.minimum(p, 1 - p))
    centre, scale = distribution.mean[:, None], distribution.scale[:, None]
    y = np.arcsinh(ndtri(p))[None].repeat(len(centre), axis=0)
    low, high, side = np.full(y.shape, -300.0), np.full(y.shape, 300.0), 1 - 2 * upper
    for _ in range(_MAX_STEPS):
        mass, density = distribution.tails(centre + scale * np.sinh(y), upper)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            excess = side * (np.log(np.maximum(mass, 0)) - wanted)
            step = -excess * mass / (density * scale * np.cosh(y))
        low, high = np.where(excess < 0, y, low), np.where(excess > 0, y, high)
        close = np.abs(excess) < _CLOSE
        newton = y + np.where(np.isfinite(step), step, -np.sign(excess)).clip(-2, 2)
        y = np.where((low < newton) & (newton < high), newton, np.where(close, y, (low + high) / 2))
        if (close | (high - low <= 1e-15 * np.abs(y))).all():
            break
    return centre + scale * np.sinh(y)
