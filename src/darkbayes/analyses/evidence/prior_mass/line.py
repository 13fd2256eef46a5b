"""∫ exp f(u) du over the whole line, for a density of unknown place, width, support and tails.

A scan finds every summit of f and closes in on it. The scanned points then bound the panels of an
adaptive Clenshaw-Curtis rule, whose nodes include the ends, so no edge of the support can hide.

A vague prior has mass where floats do not reach: half of gamma(0.001, 0.001) lies below 1e-300. But
a power law is a straight line in log θ, so a straight tail is continued in closed form, and one
that does not fall means an infinite integral. A coordinate that is not already a logarithm is made
one, by u = start + sinh t.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import logit, logsumexp

from darkbayes.analyses.evidence.prior_mass.integral import (
    CURVED_LIMIT,
    DRAWS,
    Infinite,
    Integral,
    NotFound,
)
from darkbayes.core.types import Floats, Ints

Curve: TypeAlias = Callable[[Floats], Floats]

_TOLERANCE = 1e-9  # of each panel, as a part of the whole
_NEGLIGIBLE = 35.0  # a log density this far below the total adds nothing that a float holds
_BEYOND_EXP = 1e4
_MAX_SUMMITS, _MAX_HALVINGS, _MAX_PANELS = 8, 60, 2_000

# Offsets from the start: fine near it, a factor of 1.5 in u up to 1e7, and then ever wider.
_SCAN = np.concatenate(
    [np.geomspace(0.02, 1, 8), np.arange(1.4, 17, 0.4), np.geomspace(18, 600, 14)]
)

# A spike that the scan would step over is put where people type: at a number of two digits.
_ROUND = np.outer(10.0 ** np.arange(-3, 3), np.arange(10, 100)).ravel()

# Where θ = 1 − exp(−u) rounds to 1, it still has seven good digits this far before.
_BEFORE_ROUNDING = 16.0

# The draws of a logarithm stay this near its summit, where what depends on it can be computed.
_BULK = 5.0


def _clenshaw_curtis(n: int) -> tuple[Floats, Floats]:
    """The n nodes on [0, 1], and the weights that are exact for every polynomial below degree n."""
    nodes, degrees = -np.cos(np.linspace(0, np.pi, n)), np.arange(n)
    moments = [0 if degree % 2 else 1 / (1 - degree**2) for degree in degrees]
    basis = np.polynomial.chebyshev.chebvander(nodes, n - 1)
    return (1 + nodes) / 2, np.linalg.solve(basis.T, moments).astype(float)


_NODES, _WEIGHTS = _clenshaw_curtis(13)
_COARSE_WEIGHTS = _clenshaw_curtis(7)[1]  # for every second node


class _End(NamedTuple):
    """Where the quadrature stops, and the step inwards by which the tail is measured."""

    place: float
    step: float


def along_a_line(
    f: Curve, start: float, curved: bool, generator: np.random.Generator, *, thorough: bool
) -> Integral:
    """The integral of exp f, which is finite at `start`. If `thorough`, look for spikes as well."""
    # A density that has hardly fallen far beyond the reach of exp has no exponential transform.
    curved = curved and not np.all(np.abs(f(np.array([-_BEYOND_EXP, _BEYOND_EXP]))) < CURVED_LIMIT)

    def raw(t: Floats) -> Floats:
        return f(t) if curved else f(start + np.sinh(t)) + np.logaddexp(t, -t) - math.log(2)

    def g(t: Floats) -> Floats:
        return np.nan_to_num(raw(t), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

    origin = start if curved else 0.0
    t = np.unique(np.clip(origin + np.r_[-_SCAN, 0, _SCAN], -CURVED_LIMIT, CURVED_LIMIT))
    scanned = raw(t)
    ends = [_end(raw, t[::way], scanned[::way], origin, curved) for way in (-1, 1)]
    t = np.unique(np.clip(t, ends[0].place, ends[1].place))
    values = g(t)
    tails = [_tail(g, end, values.max()) for end in ends]
    if thorough:
        rounded = (
            np.r_[0, np.log(_ROUND), logit(_ROUND[_ROUND < 1])]
            if curved
            else np.arcsinh(np.r_[0, _ROUND, -_ROUND] - start)
        )
        t = np.union1d(t, _around_summits(g, np.union1d(t, rounded.clip(t[0], t[-1]))))
        values = g(t)
    t, values = _with_summits(g, t, values)
    left, width, masses = _panels(g, t, values)

    summit = t[np.argmax(values)]
    near = np.abs(left + width / 2 - summit) < _BULK + width / 2 if curved else masses > -np.inf
    chances = np.where(near, np.exp(masses - masses.max()), 0)
    panel = generator.choice(len(left), DRAWS, p=chances / chances.sum())
    draws = left[panel] + width[panel] * generator.random(DRAWS)
    draws = np.where(g(draws) > -np.inf, draws, summit)
    total = float(logsumexp([*masses, *tails]))
    return Integral(total, 0.0, (draws if curved else start + np.sinh(draws))[:, None])


def _end(raw: Curve, t: Floats, values: Floats, origin: float, curved: bool) -> _End:
    """The last place, in the direction of `t`, at which floats still describe the density."""
    way = math.copysign(1, t[-1] - t[0])
    broken = np.flatnonzero(~(values < np.inf) & (way * (t - origin) > 0))
    if not curved or not broken.size or way * t[broken[0]] < _BEFORE_ROUNDING:
        return _End(t[-1], way * 25)
    good, bad = t[broken[0] - 1], t[broken[0]]
    if values[broken[0] - 1] < values[: broken[0]].max() - _NEGLIGIBLE:
        return _End(good, way)
    between = np.linspace(good, bad, 33)
    last = between[np.argmin(raw(between) < np.inf) - 1]
    return _End(last - way * _BEFORE_ROUNDING, way * 1.5)


def _tail(g: Curve, end: _End, highest: float) -> float:
    """The log of the mass beyond `end`."""
    inner, middle, outer = g(end.place - end.step * np.array([2.0, 1, 0]))
    if outer == -np.inf or (outer < highest - _NEGLIGIBLE and outer < middle - 1e-3):
        return -np.inf
    fall, earlier_fall = middle - outer, inner - middle
    if fall < 1e-10 * (1 + abs(outer)):  # within rounding of level
        raise Infinite
    if not abs(fall / earlier_fall - 1) < 1e-3:
        raise NotFound("its tail reaches beyond the range of floats, and is not a power law")
    return float(outer - math.log(fall / abs(end.step)))


def _summits(values: Floats) -> Ints:
    """The positions of the highest local maxima."""
    padded = np.r_[-np.inf, values, -np.inf]
    summits = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    return summits[np.argsort(-values[summits])[:_MAX_SUMMITS]]


def _around_summits(g: Curve, t: Floats) -> Floats:
    return t[np.clip(_summits(g(t))[:, None] + [-1, 0, 1], 0, len(t) - 1)].ravel()


def _with_summits(g: Curve, t: Floats, values: Floats) -> tuple[Floats, Floats]:
    """More points, which close in on each local maximum until its neighbours are nearly as high."""
    for _ in range(_MAX_HALVINGS // 2):
        summits = _summits(values)
        sides = np.r_[-np.inf, values, -np.inf][np.array([summits, summits + 2])]
        sides = np.where(sides > -np.inf, sides, sides[::-1])  # an edge says nothing of the width
        steep = summits[values[summits] - sides.min(axis=0) > 0.5]
        neighbours = t[np.clip([steep - 1, steep + 1], 0, len(t) - 1)]
        new = np.setdiff1d(np.linspace(t[steep], neighbours, 5)[1:-1], t)
        if not new.size:
            break
        order = np.argsort(t := np.r_[t, new])
        t, values = t[order], np.r_[values, g(new)][order]
    return t, values


def _panels(g: Curve, t: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """The left ends, widths and log masses of panels on each of which the rule has converged."""
    left, width, top = t[:-1], np.diff(t), values.max()
    bounds = np.maximum(values[:-1], values[1:]) + np.log(width)
    matter = bounds > bounds.max() - _NEGLIGIBLE
    left, width = left[matter], width[matter]
    done: list[Floats] = []
    for _ in range(_MAX_HALVINGS):
        nodes = left[:, None] + width[:, None] * _NODES
        heights = np.exp(g(nodes.ravel()) - top).reshape(nodes.shape)
        masses = width * (heights @ _WEIGHTS)
        total = masses.sum() + sum(part[2].sum() for part in done)
        rough = np.abs(masses - width * (heights[:, ::2] @ _COARSE_WEIGHTS)) > _TOLERANCE * total
        done.append(np.stack([left, width, masses])[:, ~rough])
        if not rough.any() and 0 < total < np.inf:
            left, width, masses = np.concatenate(done, axis=1)
            return left, width, np.log(masses) + top
        if not 0 < rough.sum() <= _MAX_PANELS:
            break
        left, width = np.r_[left[rough], (left + width / 2)[rough]], np.tile(width[rough] / 2, 2)
    raise NotFound("its density is too rough to integrate")
