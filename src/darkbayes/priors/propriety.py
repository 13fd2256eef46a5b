"""When a prior gives a proper posterior, and how many measurements that takes.

With μ integrated out, the likelihood of m measurements falls like τ^−(m−1) as τ → ∞. As τ → 0 it
tends to a constant under random effects; under location-scale it vanishes faster than any power,
unless all m values are equal, when it grows like τ^−(m−1). So all turns on the powers of τ that
the prior follows at its two ends, and those are measured here.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from darkbayes.core.arguments import whole_number
from darkbayes.core.errors import InputError
from darkbayes.core.measurements import Measurements
from darkbayes.core.training import untied
from darkbayes.core.types import Ints
from darkbayes.models import LOCATION_SCALE, MODELS, RANDOM_EFFECTS
from darkbayes.priors.choice import Priors
from darkbayes.priors.evaluation import evaluate
from darkbayes.priors.prior import BuiltinPrior, PowerLaw, Prior
from darkbayes.priors.spectrum import UNIT_SPECTRUM, Spectrum

# The ends are probed at these numbers of e-folds beyond every feature of the prior.
_PROBES = np.array([30.0, 35.0, 40.0])

# A user's prior is searched for narrow peaks at this spacing in log τ, this far around its range.
_SPACING, _SURROUNDINGS = 0.002, 6.0


@dataclass(frozen=True)
class Ends:
    """π(τ) goes like τ^origin as τ → 0 and like τ^tail as τ → ∞.

    Where it vanishes faster than any power, or is cut off, origin is +∞ and tail is −∞. Between
    the ends, no peak of a user's prior is narrower in log τ than `width`.
    """

    origin: float
    tail: float
    width: float

    @classmethod
    def of(cls, prior: Prior, u: Spectrum) -> Ends:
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

    def tail_rate(self, size: float) -> float:
        """r, where the posterior of log τ from `size` values falls like τ^−r. Proper if > 0."""
        return size - 2 - self.tail

    def tied_rate(self, size: float) -> float:
        """r, where the location-scale posterior of log τ from equal values goes like τ^r at 0."""
        return self.origin + 2 - size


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


def measure_ends(priors: Priors, u: Spectrum) -> dict[str, Ends]:
    """The ends of both priors, or an error if one gives no proper posterior for any data."""
    ends = {
        LOCATION_SCALE: Ends.of(priors[LOCATION_SCALE], UNIT_SPECTRUM),
        RANDOM_EFFECTS: Ends.of(priors[RANDOM_EFFECTS], u),
    }
    if (origin := ends[RANDOM_EFFECTS].origin) <= -1:
        raise InputError(
            f"The prior {priors[RANDOM_EFFECTS].name} gives random effects no proper posterior, "
            f"whatever the data: it grows like τ^{origin:g} as τ → 0, where the likelihood stays "
            "positive, so the marginal is infinite. Use a prior that grows more slowly than 1/τ."
        )
    for model in MODELS:
        if ends[model].tail == math.inf or ends[model].origin == -math.inf:
            raise InputError(
                f"The prior {priors[model].name} grows faster than any power of τ, so it gives no "
                "proper posterior. Check the sign of its log density."
            )
    return ends


def training_size(n: int, ends: dict[str, Ends], requested: int | None = None) -> int:
    """The fewest measurements that make both posteriors proper, or more on request."""
    tail = max(end.tail for end in ends.values())
    if tail < -1:  # one value is as good as tied, so location-scale must be proper at 0 too
        minimal = 1 if ends[LOCATION_SCALE].tied_rate(1) > 0 else 2
    else:
        minimal = math.floor(tail) + 3
    size = minimal if requested is None else whole_number(requested, "The training size", 1)
    if size < minimal:
        raise InputError(
            f"A training size of {size} leaves a posterior improper under these priors. "
            f"Ask for at least {minimal}."
        )
    if size >= n:
        remedy = (
            "Ask for a smaller size." if size > minimal else "Choose priors with lighter tails."
        )
        raise InputError(
            f"Training takes {size} measurements and there are {n}, which leaves none to "
            f"compare the models with. {remedy}"
        )
    return size


def proper_rows(data: Measurements, ends: dict[str, Ends], rows: Ints) -> Ints:
    """The training samples among `rows` that give proper posteriors: as a rule, the untied ones."""
    return rows if ends[LOCATION_SCALE].tied_rate(rows.shape[1]) > 0 else untied(data, rows)
