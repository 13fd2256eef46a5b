"""The posterior mass that lies beyond all the draws.

Chains that cannot enter part of the posterior, such as the neck of a funnel, look healthy from
within. The density gives them away. Beyond the most extreme of n good draws of a parameter lies
about 1/n of the mass, and the true mass there can be measured in two ways.

The proposal points beyond the edge measure it by importance sampling. But the proposal was fitted
to the same draws, and often stops where they do. So the outer draws x of two suspect parameters
are also carried past the edge by a map S, and the mass where they land is

    (1/n) Σ p(S(x)) |det S′| / p(x).

That is unbiased for any S. Ours shifts the parameter, and lets the others go on widening or
narrowing as they do on the way to the edge. If it guesses badly, it finds too little.
"""

from __future__ import annotations

import contextlib
from itertools import product
from typing import NamedTuple

import numpy as np

from darkbayes.bridge.equation import BridgeSolution
from darkbayes.bridge.sides import EquationSides
from darkbayes.bridge.target import StandardisedTarget
from darkbayes.core.types import Floats, Ints

_SIDES = -1, 1

#: The points that each tail gets. In a neck a few of them hold most of the mass, and 64 may miss
#: those, so a slow chain, which is the likeliest to have stopped short of one, gets more.
_PROBES, _PROBES_IF_SLOW = 64, 256

#: No tail gets more than 1/32 of the budget. Fewer than 8 points would be noise.
_BUDGET_DIVISOR, _FEWEST_PROBES = 32, 8

#: The shares of the distinct draws, from the edge inwards, that are carried and that shape the map.
#: More reach further and extrapolate worse; these found the most on the centred eight schools.
_CARRIED, _FITTED = 0.15, 0.35

#: The map follows a trend in another parameter's mean only if it explains this share of the
#: variance. The noise in a weaker one would carry the points out of a narrowing neck.
_STRONG_TREND = 0.25

#: Correlations are estimated only from at least this many draws for each parameter.
_DRAWS_PER_DIMENSION = 4
_REWEIGHTINGS = 3  # of those draws; five find no more

#: In the plane the proposal reaches past the edges unaided, so chains whose autocorrelation time
#: is below this are not probed there. That keeps the many small bridges of a cross-check cheap.
_PLANE, _FAST = 2, 5

#: A proposal point counts for at most this many times its share, so that no single one can alarm.
_LARGEST_RATIO = 3
_HUGE = 700  # the exponential of more overflows

#: Chains thin out before they stop, so the harm found beyond the edge is about half of the whole.
_TRUE_TO_FOUND = 2

#: From this autocorrelation time on a chain is slow, and mass that the proposal lacks counts in
#: full as error. A fast chain has shown the proposal its tails; its error bar would be doubled.
_SLOW = 10

#: Added to each size, as a part of their mean, so that zero has a logarithm and an inverse.
_SIZE_FLOOR = 1 / 16


class Probe(NamedTuple):
    """Points beyond the draws of a column, below them (`side` −1) or above (+1).

    Attributes:
        masses: The part of the posterior that each point stands for.
    """

    column: int
    side: int
    points: Floats
    log_density: Floats
    masses: Floats


class TailMass(NamedTuple):
    """What lies beyond the draws of a column, below them (`side` −1) or above (+1).

    Attributes:
        mass: ∫ p over the tail, for the normalised posterior p.
        uncovered: The part of that which the proposal lacks, ∫ max(p − q, 0).
        bias: ∫ p (1 − f₁) where p > q, for the posterior terms f₁: what the absence of draws from
            the tail takes from log Z.
    """

    column: int
    side: int
    mass: float
    uncovered: float
    bias: float


def suspect_columns(target: StandardisedTarget, ess: Floats) -> list[int]:
    """The column that moves most with log p, and the one of the others that mixes worst.

    The scale of a funnel is usually both, but thinning hides the second sign.
    """
    draws, log_p = target.at_draws(target.rows[:, -target.rows.shape[1] // 4 :].ravel())
    ranks = log_p.argsort().argsort() - (len(log_p) - 1) / 2
    leader = int(np.abs(ranks @ np.tanh(draws)).argmax())
    return [leader, *[int(column) for column in np.argsort(ess) if column != leader][:1]]


def probe_tails(target: StandardisedTarget, columns: list[int], ess: Floats) -> list[Probe]:
    """Carry draws past both edges of the `columns`; `ess` has the effective size of each column."""
    if target.dim <= _PLANE and ess.min() > len(target.points) / _FAST:
        return []
    slow = ess[columns].min() < len(target.points) / _SLOW
    count = min(_PROBES_IF_SLOW if slow else _PROBES, target.evaluations_left // _BUDGET_DIVISOR)
    moves = {
        (column, side): move
        for column, side in product(columns, _SIDES)
        if (move := _carry(target.points, column, side, count))
    }
    if not moves:
        return []
    rows, points, log_weights = map(np.stack, zip(*moves.values(), strict=True))
    before = target.log_density_at_outer_draws(rows)
    after = target.log_density(points, weights=0)
    masses = np.exp((after - before + log_weights[:, None]).clip(max=0))
    return [Probe(*tail, points[i], after[i], masses[i]) for i, tail in enumerate(moves)]


def weigh_tails(
    target: StandardisedTarget,
    sides: EquationSides,
    solution: BridgeSolution,
    columns: list[int],
    probes: list[Probe],
) -> list[TailMass]:
    """The tails of the `columns`, with the larger figures of the proposal and the probes."""

    def figures(masses: Floats, log_ratio: Floats) -> Floats:
        lacking = -np.expm1(-np.fmax(log_ratio - solution.log_evidence, 0))  # 1 − q/p
        share = solution.posterior_share
        unseen = share * lacking / (1 - (1 - share) * lacking)  # 1 − f₁
        return np.array([masses.sum(), masses @ lacking, masses @ unseen]).clip(max=1)

    found = {}
    for column, side in product(columns, _SIDES):
        edge = (side * target.points[:, column]).max()
        beyond = side * sides.proposal.points[..., column] > edge
        log_ratio = sides.proposal.log_ratio[beyond]
        masses = sides.weights[beyond] * np.exp((log_ratio - solution.log_evidence).clip(max=_HUGE))
        masses = masses.clip(max=_LARGEST_RATIO) / sides.weights.size
        found[column, side] = figures(masses, log_ratio)
    if probes:
        with np.errstate(all="ignore"):  # q may overflow this far out, and then covers nothing
            log_q = np.fmax(sides.log_proposal(np.stack([p.points for p in probes])), -np.inf)
            for probe, covering in zip(probes, log_q, strict=True):
                tail = probe.column, probe.side
                found[tail] = np.fmax(
                    found[tail], figures(probe.masses, probe.log_density - covering)
                )
    return [TailMass(*tail, *map(float, values)) for tail, values in found.items()]


def unvisited_error(tails: list[TailMass], draws: int, ess: Floats) -> float:
    """The error in log Z that the worst tail may cause, and that no scatter of terms shows."""

    def error(tail: TailMass) -> float:
        slowness = min(draws / ess[tail.column] / _SLOW, 1) ** 2
        return _TRUE_TO_FOUND * (tail.bias + slowness * tail.uncovered)

    return float(max(map(error, tails)))


def _carry(points: Floats, column: int, side: int, count: int) -> tuple[Ints, Floats, float] | None:
    """The rows to carry, where they land, and log(|det S′| × the mass that each stands for)."""
    position = side * points[:, column]
    order = np.argsort(-position)
    distinct = order[np.diff(position[order], prepend=np.inf) < 0]
    fitted = distinct[: int(_FITTED * len(distinct))]
    if min(count, len(fitted) // 2) < _FEWEST_PROBES:
        return None
    start = position[distinct[int(_CARRIED * len(distinct))]]
    step, carried = position[order[0]] - start, np.count_nonzero(position > start)
    rows = order[((np.arange(count) + 0.5) * carried / count).astype(np.intp)]

    others = np.delete(points[np.concatenate([fitted, rows])], column, axis=1)
    outer = slice(len(fitted) // 2)
    centre, root = _centre_and_root(others[outer])
    residuals = others - centre if root is None else (others - centre) @ np.linalg.inv(root).T
    seen, moved = np.split(residuals, [len(fitted)])
    origin, centred = position[fitted[outer]].mean(), position[fitted] - position[fitted].mean()
    regress = centred / (centred @ centred)
    trend = regress @ seen
    trend *= trend**2 * centred.var() > _STRONG_TREND * seen.var(axis=0)
    sizes = np.abs(seen - np.outer(position[fitted] - origin, trend))
    log_growth = (
        step * regress @ np.log(sizes + _SIZE_FLOOR * sizes.mean(axis=0) + np.finfo(float).tiny)
    )
    with np.errstate(all="ignore"):  # a Cauchy's step is huge; what overflows has no density
        moved = (moved - np.outer(position[rows] - origin, trend)) * np.exp(log_growth)
        moved += np.outer(position[rows] + step - origin, trend)
        moved = centre + (moved if root is None else moved @ root.T)
    landed = np.insert(moved, column, side * (position[rows] + step), axis=1)
    if not np.isfinite(landed).all():
        return None
    return rows, landed, float(log_growth.sum() + np.log(carried / count / len(points)))


def _centre_and_root(points: Floats) -> tuple[Floats, Floats | None]:
    """A centre and the Cholesky factor of a scatter matrix, if the points are enough to fix it.

    Each point is weighted by its inverse squared distance, as in Tyler's estimator, because the
    points deepest in a neck say most about the directions in which it is narrow.
    """
    n, dim = points.shape
    centre, root, weights = points.mean(axis=0), None, np.ones(n)
    if 0 < _DRAWS_PER_DIMENSION * dim <= n:
        with contextlib.suppress(np.linalg.LinAlgError):  # chains stuck in a subspace
            for _ in range(_REWEIGHTINGS):
                centre = weights @ points / weights.sum()
                residuals = points - centre
                root = np.linalg.cholesky((residuals.T * weights) @ residuals / n)
                weights = 1 / (
                    ((residuals @ np.linalg.inv(root).T) ** 2).mean(axis=1) + _SIZE_FLOOR
                )
    return centre, root
