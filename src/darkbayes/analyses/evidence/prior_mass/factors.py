"""The integral of a density in any number of dimensions, as a product of simpler ones.

Coordinates that do not interact fall into groups g, and then for any point c

    log ∫ exp f = f(c) + Σ_g log ∫ exp(f(c with x_g in place) − f(c)) dx_g.

The gradient shows the groups, and shows which of them are copies of one another up to place and
width, so a vector of ten thousand independent elements costs one integral. Each group is integrated
exactly if it is normal, by quadrature if it is a line, and otherwise by bridge sampling.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from darkbayes.analyses.evidence.prior_mass.gaussian import if_normal
from darkbayes.analyses.evidence.prior_mass.integral import (
    DRAWS,
    DensitySlice,
    Infinite,
    Integral,
    NotFound,
)
from darkbayes.analyses.evidence.prior_mass.line import along_a_line
from darkbayes.analyses.evidence.prior_mass.sampled import by_sampling
from darkbayes.core.types import Bools, Floats, Ints

# Limits that keep the search to about a minute: the size of a dense precision matrix; the groups
# that need sampling; and the lines, times the coordinates that each of their points costs.
_MAX_DENSE, _MAX_SAMPLED, _MAX_LINE_WORK = 3_000, 24, 10**6

# Up to this many coordinates in a point, the thousand more that spikes call for are cheap.
_MAX_THOROUGH = 200

# Where two groups must have the same gradient to count as copies, in widths from their summits.
_PROBES = np.array([-1e3, -8, -3, -1, -0.3, 0.4, 1.1, 3, 8, 1e3])


def integrate(f: DensitySlice, generator: np.random.Generator) -> Integral:
    """The integral of exp f over its free coordinates.

    Raises:
        Infinite: It diverges.
        NotFound: It could not be computed.
    """
    f = f.at(_point_inside(f, generator))
    if len(f.start) == 1:
        return _of_group(f, generator)
    groups, whole = _groups(f, generator), [np.arange(len(f.start))]
    if max(map(len, groups)) <= _MAX_DENSE and (found := if_normal(f, groups, generator)):
        return found
    found = _of_product(f, groups, generator)
    if len(groups) == 1 or _is_product(f, groups, found, generator):
        return found
    return _of_product(f, whole, generator)


def _point_inside(f: DensitySlice, generator: np.random.Generator) -> Floats:
    """A point at which the density is positive: the start, or the best of ever more trials."""
    size, ladder = len(f.start), np.geomspace(1e-3, 1e6, 2_000)
    for trials in (
        lambda: f.start[None],
        lambda: generator.uniform(-2, 2, (100, size)) * np.geomspace(0.01, 1, 100)[:, None],
        lambda: np.r_[ladder, -ladder][:, None] * np.ones(size),
        lambda: np.r_[ladder, -ladder][::20, None] * np.linspace(1, 2, size),
    ):
        values = np.nan_to_num(f.value(x := trials()), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
        if (inside := np.flatnonzero(values > -np.inf)).size:
            return x[inside[np.argsort(values[inside], kind="stable")[-1 - len(inside) // 8]]]
    raise NotFound("no point was found at which its density is positive")


def _groups(f: DensitySlice, generator: np.random.Generator) -> list[Ints]:
    """The sets of coordinates in which moving one changes the gradient along another."""
    size = len(f.start)
    for reach in (0.5, 1e-2, 1e-5):  # as far as the support allows
        x, y = f.start + reach * generator.uniform(-1, 1, (2, size))
        if np.isfinite(f.value(np.stack([x, y]))).all():
            break
    else:
        x = y = f.start
    (slope,) = f.gradient(x[None])
    if not np.isfinite(slope).all():
        return [np.arange(size)]

    def reacting(moved: Bools) -> Bools:
        slopes = f.gradient(np.where(moved, y, x))
        return ~moved & ~np.isclose(slopes, slope, rtol=1e-10, atol=1e-13 * np.abs(slope).max())

    # Any two coordinates differ in some bit of their index, so these moves find all that interact.
    bits = (np.arange(size) >> np.arange(size.bit_length())[:, None]) % 2 == 1
    waiting = reacting(np.concatenate([bits, ~bits])).any(axis=0)
    groups = list(np.flatnonzero(~waiting)[:, None])
    while waiting.any():
        group = newest = np.arange(size) == np.argmax(waiting)
        while (newest := reacting(newest[None])[0] & waiting & ~group).any():
            group = group | newest
        groups.append(np.flatnonzero(group))
        waiting &= ~group
    return groups


def _of_product(
    f: DensitySlice, groups: Sequence[Ints], generator: np.random.Generator
) -> Integral:
    centre, widths = _summits(f, groups)
    f = f.at(centre)
    families = _copies(f, groups, widths, generator)
    top, variance = f.value(centre[None])[0], 0.0
    total, draws = top, np.empty((DRAWS, len(centre)))
    for number, (first, *others) in enumerate(families):
        found = _of_group(f.along(first), generator)
        if number == 0:  # after one integral, which may already prove the whole infinite
            _require_affordable(families, len(f.point))
        variance += (found.error * (1 + len(others))) ** 2
        for group in (first, *others):
            stretch = widths[group] / widths[first]
            total += found.log_value - top + np.log(stretch).sum()
            offsets = generator.permutation(found.draws) - centre[first]
            draws[:, group] = centre[group] + stretch * offsets
    return Integral(float(total), math.sqrt(variance), draws)


def _require_affordable(families: Sequence[Sequence[Ints]], dimension: int) -> None:
    sampled = sum(len(first) > 1 for first, *_ in families)
    if sampled > _MAX_SAMPLED or len(families) * dimension > _MAX_LINE_WORK:
        raise NotFound(f"it has {len(families):,} different parts, which would take too long")


def _summits(f: DensitySlice, groups: Sequence[Ints]) -> tuple[Floats, Floats]:
    """The summit and a width of every coordinate that is a group by itself, all found at once.

    Both are roots: of the gradient g, and of |g · distance| − 1. Other coordinates, and those for
    which no root is found, keep their start and a width of 1.
    """
    start, ones = f.start, np.ones(len(f.start))
    alone = np.isin(np.arange(len(start)), [group[0] for group in groups if len(group) == 1])
    if not alone.any():
        return start, ones

    def root(is_below: Callable[[Floats], Bools], reach: Floats) -> tuple[Floats, Bools]:
        low, high = -reach, reach
        for _ in range(55):
            below = is_below(middle := (low + high) / 2)
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return middle, alone & (np.abs(middle) < 0.999 * reach)

    def slope(x: Floats) -> Floats:
        return f.gradient(np.where(alone, x, start)[None])[0]

    # On the scale of asinh, up to 15 for a curved coordinate and 1e13 for another.
    place, found = root(lambda t: slope(start + np.sinh(t)) > 0, np.where(f.curved, 3.4, 30))
    centre = np.where(found, start + np.sinh(place), start)
    if not f.value(centre[None]) >= f.value(start[None]):
        return start, ones
    log_width, measured = root(lambda t: -slope(centre + np.exp(t)) * np.exp(t) < 1, 30 * ones)
    return centre, np.where(found & measured, np.exp(log_width), 1)


def _copies(
    f: DensitySlice, groups: Sequence[Ints], widths: Floats, generator: np.random.Generator
) -> list[list[Ints]]:
    """The groups, sorted into families that have the same shape."""
    pattern = generator.uniform(0.5, 1, (len(_PROBES), max(map(len, groups))))
    moves = np.empty((len(_PROBES), len(widths)))
    for group in groups:
        moves[:, group] = _PROBES[:, None] * pattern[:, : len(group)]
    points = f.start + widths * np.where(f.curved, np.clip(moves, -5, 5), moves)
    slopes = f.gradient(points) * widths
    if not (np.isfinite(slopes).all() and np.isfinite(f.value(points)).all()):
        return [[group] for group in groups]  # a gradient does not show whose edge was met
    shapes = np.round(np.arcsinh(slopes), 7) + 0.0  # adding 0.0 turns −0.0 into 0.0
    families: dict[bytes, list[Ints]] = {}
    for group in groups:
        families.setdefault(shapes[:, group].tobytes() + f.curved[group].tobytes(), []).append(
            group
        )
    return list(families.values())


def _is_product(
    f: DensitySlice, groups: Sequence[Ints], found: Integral, generator: np.random.Generator
) -> bool:
    """Whether the values confirm the groups. The gradient does not show edges that tie them."""
    x, y = found.draws[:50], found.draws[50:100]
    swapped = np.empty(x.shape, dtype=bool)
    for group in groups:
        swapped[:, group] = generator.random((len(x), 1)) < 0.5
    sides = [f.value(points) for points in (x, y, np.where(swapped, y, x), np.where(swapped, x, y))]
    if (
        not np.allclose(sides[0] + sides[1], sides[2] + sides[3], 1e-8, 1e-6)
        or np.isinf(sides).any()
    ):
        return False
    # Under x₁ < x₂ the draws keep to their sides of the start, so an edge needs a second opinion.
    shuffled = generator.permuted(x - x.mean(axis=0), axis=0)
    if np.isfinite(f.value(x.mean(axis=0) + np.where(f.curved, 2, 30) * shuffled)).all():
        return True
    other = _of_product(f.at(x[0]), groups, generator)
    return abs(other.log_value - found.log_value) <= 1e-6 + 4 * math.hypot(other.error, found.error)


def _of_group(f: DensitySlice, generator: np.random.Generator) -> Integral:
    size = len(f.start)
    if size == 1:
        try:
            return along_a_line(
                lambda u: f.value(u[:, None]),
                f.start[0],
                f.curved[0],
                generator,
                thorough=len(f.point) <= _MAX_THOROUGH,
            )
        except NotFound:  # a very wide log-normal density outruns floats, but is still normal
            if found := if_normal(f, [np.arange(1)], generator):
                return found
            raise
    if size <= _MAX_DENSE and (found := if_normal(f, [np.arange(size)], generator)):
        return found
    _look_for_an_open_direction(f, generator)
    return by_sampling(f, generator)


def _look_for_an_open_direction(f: DensitySlice, generator: np.random.Generator) -> None:
    """Raise `Infinite` if the integral diverges along an axis, a shift of all, or a flat valley."""
    x = f.start + generator.uniform(-0.1, 0.1, len(f.start))
    x = x if np.isfinite(f.value(x[None])) else f.start
    for direction in _directions(f, x):
        with contextlib.suppress(NotFound):
            # Rounding tilts a valley that is not along an axis, so that is followed only to 1e6.
            far = f.value(x + np.outer([-1e6, -1e3, 0, 1e3, 1e6], direction))
            if np.ptp(far) < 1e-3:
                raise Infinite
            if np.count_nonzero(direction) == 1:
                _of_group(f.at(x).along(np.flatnonzero(direction)), generator)


def _directions(f: DensitySlice, x: Floats) -> Iterator[Floats]:
    size = len(x)
    for axis in np.unique(np.linspace(0, size - 1, 6, dtype=int)):
        yield (np.arange(size) == axis).astype(float)
    yield np.ones(size)
    if size <= _MAX_DENSE:
        hessian = f.gradient(x + np.eye(size)) - f.gradient(x[None])
        if np.isfinite(hessian).all():
            values, vectors = np.linalg.eigh(hessian + hessian.T)
            yield vectors[:, np.argmin(np.abs(values))]
