"""What can be learnt about a model from its density f(r | u, τ) alone.

A user writes only that function. Here it is probed for the meaning of τ, checked for what the
quadrature relies on, and tabulated for its moments and for random draws. Every table runs over
r = ±w·e^y on both sides of 0, where the trapezoid rule in y converges quickly whether f has a kink
at 0 or tails that fall like a power.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats

#: log f(r | u, τ), for arrays that broadcast together.
LogDensity: TypeAlias = Callable[[Floats, Floats, Floats], Floats]

# The table leaves out e^−25 of the mass near 0, and less in the tails of anything lighter than t
# with 0.6 degrees of freedom. Its step resolves a normal density to 1e-15.
_STEP = 0.05
_SIZES = np.exp(np.arange(-25, 40, _STEP))
_STANDARD = np.concatenate([-_SIZES[::-1], _SIZES])

# A τ of e^±30 times its natural size stands for τ → ∞ and τ → 0.
_FAR = math.exp(30)
# How far f may rise away from r = 0, in the log. A skewed density rises a little.
_MAX_HEADROOM = 3.0
# A kink away from 0 costs the table about this much; any forgotten constant is far more.
_MASS_TOLERANCE = 1e-3


class TauKind(NamedTuple):
    """What τ is in a model.

    Attributes:
        is_factor: Whether τ multiplies the whole residual. Otherwise it is a term, which adds to
            an uncertainty that is there at τ = 0.
        unit_power: τ is in the data's unit raised to this power.
    """

    is_factor: bool
    unit_power: float

    @property
    def neutral(self) -> float:
        """The τ that means no dark uncertainty."""
        return float(self.is_factor)


FACTOR, TERM = TauKind(True, 0.0), TauKind(False, 1.0)


def kind_of_tau(log_density: LogDensity, name: str) -> TauKind:
    """Find what τ is from how the density changes with it."""

    def at(r: float, u: float, tau: float) -> float:
        return float(log_density(*np.array([[r], [u], [tau]], dtype=float))[0])

    peak = at(0, 1, _FAR)
    if not abs(peak - at(0, 1, math.e * _FAR) - 1) < 1e-6:
        raise InputError(
            f"In the model {name}, the residual's spread does not grow in proportion to τ once τ "
            "is large, so no prior here suits it. Write τ as a standard deviation or a scale, and "
            "not as a variance. Keep every term of the log density, such as −log(scale)."
        )
    unit_power = round(1 - (peak - at(0, math.e, _FAR)), 6) + 0.0
    if all(abs(at(0.7 * t, 1, t) + math.log(t) - at(0.7, 1, 1)) < 1e-9 for t in (1e-3, 50)):
        return TauKind(True, unit_power)
    if not abs(at(0.7, 1, 1 / _FAR) - at(0.7, 1, 1e3 / _FAR)) < 1e-6:
        raise InputError(
            f"In the model {name}, τ neither multiplies the whole residual nor leaves a finite "
            "density as it goes to 0. Check the density at a very small τ, such as 1e-13."
        )
    return TauKind(False, unit_power)


def require_sound(
    log_density: LogDensity, name: str, kind: TauKind, uncertainties: Floats
) -> float:
    """Refuse a density that does not integrate to 1, or whose mass lies away from r = 0.

    Returns:
        The headroom: the most by which log f exceeds its value at any r nearer to 0.
    """
    u = np.repeat(np.quantile(uncertainties, [0, 0.5, 1]), 7)
    tau = u**kind.unit_power * np.tile(np.geomspace(1e-3, 1e3, 7), 3)
    r, log_f = _tabulate(log_density, u, tau)
    mass = (np.exp(log_f) * np.abs(r)).sum(axis=1) * _STEP
    worst = int(np.nan_to_num(np.abs(mass - 1), nan=np.inf).argmax())
    where = f"at u = {u[worst]:.3g} and τ = {tau[worst]:.3g}"
    if not np.isfinite(mass[worst]):
        raise InputError(
            f"The log density of the model {name} is not a number for some residuals {where}. It "
            "must be a number or -inf for every r, however large."
        )
    if abs(mass[worst] - 1) > _MASS_TOLERANCE:
        raise InputError(
            f"The density of the model {name} integrates to {mass[worst]:.4g} {where}, and not to "
            "1. A Bayes factor needs every constant, and the quadrature a density without jumps."
        )
    outward = np.maximum(np.concatenate(_sides(log_f)), log_f.max() - 1e3)
    headroom = float((outward - np.minimum.accumulate(outward, axis=1)).max())
    if headroom > _MAX_HEADROOM:
        raise InputError(
            f"The density of the model {name} has a peak away from r = 0. Write it for the "
            "residual about its peak; a model with a bias or two peaks needs "
            "darkbayes.mcmc_intrinsic_bayes_factor."
        )
    return headroom


def width(log_density: LogDensity, u: Floats, tau: Floats) -> Floats:
    """The standard deviation of the normal density that has the same height at r = 0."""
    return np.exp(-log_density(np.zeros(1), u, tau)) / math.sqrt(2 * math.pi)


def tail_index(log_density: LogDensity, u: Floats, tau: Floats) -> Floats:
    """ν, where f falls like |r|^−(ν+1) on its heavier side; vast or infinite for a light tail."""
    far = _SIZES[-1] * width(log_density, u, tau)
    with np.errstate(invalid="ignore"):
        falls = [log_density(r, u, tau) - log_density(math.e * r, u, tau) for r in (far, -far)]
    return np.round(np.nan_to_num(falls, nan=1e9).clip(max=1e9).min(axis=0) - 1, 9)


def variance_and_information(
    log_density: LogDensity, u: Floats, tau: float
) -> tuple[Floats, Floats]:
    """For each u, the variance of r and its Fisher information about the mean.

    Where the variance is infinite, the square of half the central 68.3% interval stands in.
    """
    taus = np.full_like(u, tau)
    r, log_f = _tabulate(log_density, u, taus)
    mass = np.exp(log_f) * np.abs(r) * _STEP
    shift = 1e-5 * width(log_density, u, taus)[:, None]
    above, below = (log_density(r + step, u[:, None], taus[:, None]) for step in (shift, -shift))
    with np.errstate(invalid="ignore"):
        information = np.where(mass > 0, mass * ((above - below) / (2 * shift)) ** 2, 0).sum(axis=1)
    excess, squares = tail_index(log_density, u, taus) - 2, mass * r**2
    beyond = (squares[:, 0] + squares[:, -1]) / (_STEP * np.where(excess > 0, excess, 1))
    variance = squares.sum(axis=1) + beyond - (mass * r).sum(axis=1) ** 2
    outside = math.erfc(math.sqrt(0.5)) / 2
    low, high = (_quantiles(r, mass, np.full_like(u, p)) for p in (outside, 1 - outside))
    return np.where(excess > 0, variance, (high - low) ** 2 / 4), information


def draw(
    log_density: LogDensity, u: Floats, tau: float, unit_power: float, rng: np.random.Generator
) -> Floats:
    """One residual for each u, by inverting the tabulated distribution function."""
    parts = []
    for part in np.array_split(u.ravel(), u.size // 256 + 1):
        # A term of 0 may divide by zero in the density, so the limit stands in for it.
        r, log_f = _tabulate(log_density, part, np.maximum(tau, part**unit_power / _FAR))
        parts.append(_quantiles(r, np.exp(log_f) * np.abs(r), rng.random(len(part))))
    return np.concatenate(parts).reshape(u.shape)


def _tabulate(log_density: LogDensity, u: Floats, tau: Floats) -> tuple[Floats, Floats]:
    """r in rising order and log f there, with a row for each u and τ."""
    r = width(log_density, u, tau)[:, None] * _STANDARD
    return r, log_density(r, u[:, None], tau[:, None])


def _sides(table: Floats) -> tuple[Floats, Floats]:
    """The two halves of a table, each from r = 0 outwards."""
    return table[:, len(_SIZES) - 1 :: -1], table[:, len(_SIZES) :]


def _quantiles(r: Floats, mass: Floats, probabilities: Floats) -> Floats:
    below = (mass.cumsum(axis=1) - mass / 2) / mass.sum(axis=1, keepdims=True)
    return np.array([np.interp(*row) for row in zip(probabilities, below, r, strict=True)])
