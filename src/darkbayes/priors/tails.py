"""The powers of τ that a prior follows at its two ends, which decide when a posterior is proper.

With the mean's p coefficients integrated out, m measurements have k = m − p degrees of freedom, and
their likelihood falls like τ^−k as τ → ∞. As τ → 0 it tends to a constant if τ is a term. If τ is a
factor on normal errors, it vanishes faster than any power, unless the mean fits all m values
exactly, when it grows like τ^−k.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.priors.evaluation import evaluate
from darkbayes.priors.prior import BuiltinPrior, PowerLaw, Prior
from darkbayes.priors.spectrum import Spectrum

# The ends are probed at these numbers of e-folds beyond every feature of the prior.
_PROBES = np.array([30.0, 35.0, 40.0])

# A user's prior is searched for narrow peaks at this spacing in log τ, this far around its range.
_SPACING, _SURROUNDINGS = 0.002, 6.0


@dataclass(frozen=True)
class PriorTails:
    """π(τ) goes like τ^origin as τ → 0 and like τ^tail as τ → ∞.

    Where it vanishes faster than any power, or is cut off, origin is +∞ and tail is −∞. Between
    the ends, no peak of a user's prior is narrower in log τ than `width`.
    """

    origin: float
    tail: float
    width: float

    @classmethod
    def of(cls, prior: Prior, u: Spectrum) -> PriorTails:
        """Measure the ends of `prior`."""
        if isinstance(prior.log_density, PowerLaw):
            origin = tail = float(prior.log_density.a)
        else:
            low, high = feature_range(prior, u)
            tau = np.exp(np.concatenate([low - _PROBES, high + _PROBES]))
            log_density = evaluate(prior, tau.clip(prior.lower, prior.upper), u).tolist()
            origin, tail = -_growth(log_density[:3], prior), _growth(log_density[3:], prior)
        return cls(
            math.inf if prior.lower > 0 else origin,
            -math.inf if prior.upper < math.inf else tail,
            math.inf if isinstance(prior, BuiltinPrior) else _narrowest_peak(prior, u),
        )

    def tail_rate(self, dof: float) -> float:
        """r, where the posterior of log τ falls like τ^−r. It is proper at ∞ if r > 0."""
        return dof - 1 - self.tail

    def tied_rate(self, dof: float) -> float:
        """r, where that of a factor's log goes like τ^r at 0 if the values are fitted exactly."""
        return self.origin + 1 - dof

    def least_dof(self, *, is_factor: bool) -> int:
        """The fewest degrees of freedom that make the posterior proper."""
        if self.tail >= -1:
            return math.floor(self.tail) + 2
        # With none, the values are fitted exactly, so a factor's prior must be proper at 0 too.
        return int(is_factor and self.tied_rate(0) <= 0)


def feature_range(prior: Prior, u: Spectrum) -> tuple[float, float]:
    """A range of log τ that holds the scales of U and of the prior."""
    scales = [*u.extremes, *(prior.span or ())]
    scales += [bound for bound in (prior.lower, prior.upper) if 0 < bound < math.inf]
    return math.log(min(scales)), math.log(max(scales))


def _narrowest_peak(prior: Prior, u: Spectrum) -> float:
    """A spike that falls between two nodes leaves no trace in a quadrature's error estimate.

    So it is looked for first, as a local maximum of the curvature of log π.
    """
    low, high = feature_range(prior, u)
    tau = np.exp(np.arange(low - _SURROUNDINGS, high + _SURROUNDINGS, _SPACING))
    tau = tau[(prior.lower < tau) & (tau < prior.upper)]
    if len(tau) < 5:
        return math.inf
    with np.errstate(invalid="ignore"):
        curvature = -np.diff(evaluate(prior, tau, u), 2) / _SPACING**2
    inner = curvature[1:-1]
    peaks = inner[(inner >= curvature[:-2]) & (inner >= curvature[2:]) & np.isfinite(inner)]
    return max(_SPACING, float(peaks.max(initial=1)) ** -0.5)


def _growth(log_density: list[float], prior: Prior) -> float:
    """The slope of log π per e-fold away from the data, from its values at the probes."""
    near, middle, far = log_density
    if far == -math.inf:
        return -math.inf
    inner, outer = (middle - near) / 5, (far - middle) / 5
    if abs(outer - inner) < 1e-7:
        return round(outer, 9)
    if abs(outer - inner) > 0.1:
        return math.copysign(math.inf, outer - inner)
    if abs(outer - round(outer)) < 0.15:  # a whole power times a logarithm
        return round(outer)
    raise InputError(
        f"Far from the data, the prior {prior.name} neither follows a power of τ nor falls faster "
        "than any, so its propriety cannot be established. Give the Prior a span= that covers its "
        "features, or lower= and upper=."
    )
