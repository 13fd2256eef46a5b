"""Posterior distributions as the records that results hold."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import numpy as np

from darkbayes.analytic.distributions import Distribution, quantiles
from darkbayes.analytic.posterior import JointPosterior
from darkbayes.core.measurements import Transform
from darkbayes.core.notation import concise, rounded, shifted
from darkbayes.core.types import Floats
from darkbayes.records.consensus import (
    DensityCurve,
    PosteriorSummary,
    PosteriorWithCurve,
    PredictionInterval,
    TransformedBack,
)

_CURVE_POINTS = 161
# The mass that a curve leaves out at each end. τ has a heavy upper tail, and leaves out more there.
_CURVE_TAIL, _TAU_TAIL = 0.002, 0.01
_ONE_SIGMA = math.erfc(math.sqrt(0.5)) / 2

# Beyond this a ratio leaves the range of floats.
_LARGEST_LOG = 700.0
_INVERSES: dict[Transform, Callable[[float], float]] = {
    "log": lambda value: math.exp(min(value, _LARGEST_LOG)),
    "fisher-z": math.tanh,
}


class Summaries(NamedTuple):
    """Some quantities, the first again with its density, and their medians less their origins."""

    each: list[PosteriorSummary]
    first: Callable[[], PosteriorWithCurve]
    medians: Floats


def summaries(
    posterior: Distribution, origins: Sequence[Decimal], level: float, transform: Transform | None
) -> Summaries:
    """Each quantity of `posterior`, moved by its origin."""
    found = quantiles(posterior, _probabilities(level, _CURVE_TAIL))
    each = zip(
        found.tolist(), posterior.mean.tolist(), posterior.variance.tolist(), origins, strict=True
    )
    summarised = [_summary(*quantity, transform) for quantity in each]

    def density(grid: Floats) -> Floats:
        return posterior.density(np.tile(grid, (len(origins), 1)))[0]

    first = partial(_with_curve, summarised[0], found[0], origins[0], density)
    return Summaries(summarised, first, found[:, 0])


def tau_summary(posterior: JointPosterior, level: float) -> PosteriorWithCurve:
    """The posterior of τ."""
    found = posterior.tau_quantiles(_probabilities(level, _TAU_TAIL))
    summary = _summary(found.tolist(), posterior.tau_mean, posterior.tau_variance, Decimal(0), None)
    return _with_curve(summary, found, Decimal(0), posterior.tau_density)


def prediction_interval(
    ends: Floats, origin: Decimal, transform: Transform | None
) -> PredictionInterval:
    """The interval between `origin` plus each of the `ends`."""
    (low, high), back = (shifted(origin, end) for end in ends.tolist()), None
    if transform:
        back = _INVERSES[transform](float(low)), _INVERSES[transform](float(high))
    place = float(ends[1] - ends[0]) / 4  # about a standard deviation
    return PredictionInterval(
        interval=(float(low), float(high)),
        concise_interval=(rounded(low, place), rounded(high, place)),
        transformed_back=back,
    )


def _probabilities(level: float, tail: float) -> tuple[float, ...]:
    """The median, the interval, the 68.3% interval, the quartiles and the ends of the curve."""
    interval = (1 - level) / 2, (1 + level) / 2
    return 0.5, *interval, _ONE_SIGMA, 1 - _ONE_SIGMA, 0.25, 0.75, _CURVE_TAIL, 1 - tail


def _summary(
    found: list[float], mean: float, variance: float, origin: Decimal, transform: Transform | None
) -> PosteriorSummary:
    median, low, high = (shifted(origin, quantile) for quantile in found[:3])
    sd = math.sqrt(variance) if variance < math.inf else None
    uncertainty = sd or (found[4] - found[3]) / 2
    finest, back = min(uncertainty, (found[2] - found[1]) / 2), None
    if transform:
        middle, lower, upper = (_INVERSES[transform](float(x)) for x in (median, low, high))
        back = TransformedBack(median=middle, interval=(lower, upper))
    return PosteriorSummary(
        median=float(median),
        mean=float(shifted(origin, mean)),
        standard_deviation=sd,
        interval=(float(low), float(high)),
        standard_uncertainty=uncertainty,
        concise=concise(median, uncertainty),
        concise_interval=(rounded(low, finest), rounded(high, finest)),
        transformed_back=back,
    )


def _with_curve(
    summary: PosteriorSummary, found: Floats, origin: Decimal, density: Callable[[Floats], Floats]
) -> PosteriorWithCurve:
    # Evenly spaced points would step over the peak of a heavy-tailed posterior.
    middle, *_, lower, upper, first, last = found.tolist()
    width = (upper - lower) / 2
    low, high = (math.asinh((end - middle) / width) for end in (first, last))
    grid = (middle + width * np.sinh(np.linspace(low, high, _CURVE_POINTS))).clip(first, last)
    curve = DensityCurve(origin=str(origin), offset=grid.tolist(), density=density(grid).tolist())
    return PosteriorWithCurve(**vars(summary), density=curve)
