"""Which coordinates are hubs, and which of the others are neighbours, found from the draws.

A hub is a coordinate that shifts or scales many others, as the mean and the spread of a population
do. Neighbours remain dependent given the hubs, as a group's intercept and slope do. Both show in
what a conditional layer leaves unexplained: r = ∂ log p(z) / ∂z + z, or without gradients z itself.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from darkbayes.bridge.layers.conditional import Wiring
from darkbayes.bridge.layers.fitting import fit_conditional
from darkbayes.bridge.layers.hub_basis import HubBasis
from darkbayes.bridge.layers.layer import TrainingDraws, single_precision
from darkbayes.core.types import Floats, Ints

#: The most hubs: as many as the triangular map fits with all of its terms. Without gradients
#: each costs noise in every other coordinate, and half as many are allowed.
_MOST_HUBS = 12

#: Hubs are sought by their effect on this many coordinates and draws, fitted in so many steps.
_WITNESSES, _SEARCH_DRAWS, _SEARCH_STEPS = 192, 1000, 3

#: The most neighbours that a coordinate is given. Effects on so few do not make a hub.
_MOST_PARENTS = 3

#: A hub must explain this many standard deviations more than chance, and this much in all.
_SIGNIFICANT, _WORTHWHILE = 5, 1e-3

#: A neighbour must explain this share of what is left of a coordinate, and this χ², which one
#: pair in 25 million exceeds by chance. Weaker links are left to a linear layer.
_STRONG_LINK, _SIGNIFICANT_LINK = 0.05, 30

#: A singular value below this part of the largest comes from a row that a regression has twice.
_REPEATED = 1e-4


def find_hubs(draws: TrainingDraws) -> Ints:
    """Repeatedly take the coordinate that best explains what the hubs so far leave."""
    dim, n = draws.x.shape
    every = slice(None, None, max(n // _SEARCH_DRAWS, 1))
    gradient = None if draws.gradient is None else draws.gradient[:, every]
    draws = TrainingDraws(draws.x[:, every], gradient, min(draws.effective, len(range(n)[every])))
    witnesses = np.unique(np.linspace(0, dim - 1, _WITNESSES).round().astype(np.intp))
    hubs = np.empty(0, dtype=np.intp)
    partners = None if gradient is None else _partners(gradient, witnesses)
    most = min(_MOST_HUBS // 2 if gradient is None else _MOST_HUBS, dim - _MOST_PARENTS - 1)
    while len(hubs) < most:
        kept = ~np.isin(witnesses, hubs)
        gains = _gains(draws, hubs, witnesses[kept], None if partners is None else partners[kept])
        if not gains.max() > _WORTHWHILE:
            break
        hubs = np.append(hubs, gains.argmax())
    return hubs


def _gains(draws: TrainingDraws, hubs: Ints, rows: Ints, partners: Ints | None) -> Floats:
    """How much more than chance each coordinate explains of what the `hubs` leave of the `rows`."""
    x, gradient, effective = draws
    basis = HubBasis(x, hubs, most=0 if gradient is None else 1 + 3 * len(hubs))
    wiring = Wiring.without_parents(rows, basis, (basis.size, basis.linear, 1, 1, 1))
    z, pushed, _ = draws.pushed([fit_conditional(wiring, draws, _SEARCH_STEPS)])
    left, factors = z[rows] if pushed is None else pushed[rows] + z[rows], [z[rows]]
    phi, n = basis(x), x.shape[1]
    candidates = _standardised(x - x @ phi.T @ phi / n)
    if partners is not None:
        design = candidates[partners]
        slopes = left[:, None] @ design.mT @ np.linalg.pinv(design @ design.mT, _REPEATED)
        left -= (slopes @ design)[:, 0]
        factors.append(design[:, -1] * (partners[:, -1:] != partners[:, :1]))
    # A hub shifts a coordinate, or scales it, or changes its tie to its closest partner.
    effects = np.stack([_clipped(left), *(_clipped(left * factor) for factor in factors)])
    explained = ((effects @ candidates.T / n) ** 2).sum(axis=0)
    explained[np.arange(len(rows)), rows] = explained[:, hubs] = 0
    noise = effects.var(axis=2) / effective
    chance = noise.sum() + _SIGNIFICANT * np.sqrt(2 * (noise**2).sum())
    return np.sort(explained, axis=0)[:-_MOST_PARENTS].sum(axis=0) - chance


def find_neighbours(straightened: TrainingDraws, rows: Ints) -> dict[int, dict[int, float]]:
    """For each of the `rows` that has neighbours, the share of its r that each of them explains.

    A neighbour shifts the coordinate, or scales it, or shifts it by an amount whose sign the hubs
    decide. The last shows in the sizes of the two.
    """
    assert straightened.gradient is not None
    z = straightened.x[rows]
    left = straightened.gradient[rows] + z
    effects = [_standardised(_clipped(effect)) for effect in (left, left * z, np.abs(left))]
    # A gradient is what the others leave of its coordinate, so a neighbour's neighbour stays out.
    surprise = _clipped(straightened.gradient[rows])
    causes = _standardised(surprise), _standardised(surprise), _standardised(np.abs(surprise))
    matters = left.var(axis=1) > _WORTHWHILE
    least = max(_STRONG_LINK, _SIGNIFICANT_LINK / straightened.effective)
    links: dict[int, dict[int, float]] = {}
    for block in np.array_split(np.arange(len(rows)), -(-len(rows) // _WITNESSES)):
        products = [effect[block] @ cause.T for effect, cause in zip(effects, causes, strict=True)]
        shares = np.max(np.square(products), axis=0) / z.shape[1] ** 2
        shares[np.arange(len(block)), block] = 0
        for i, k in np.argwhere((shares > least) & matters[block, None] & matters):
            _link(links, int(rows[block[i]]), int(rows[k]), float(shares[i, k]))
    return links


def eliminate(links: dict[int, dict[int, float]]) -> Iterator[tuple[Ints, Ints]]:
    """Sets of rows, and their parents, in an order in which every parent comes later.

    This is sparse Cholesky elimination: rows with few neighbours go first, many at a time, and
    their parents become neighbours of each other.
    """
    links = {row: dict(neighbours) for row, neighbours in links.items()}
    while links:
        chosen: dict[int, list[int]] = {}
        for row in sorted(links, key=lambda row: len(links[row])):
            if chosen.keys().isdisjoint(links[row]):
                chosen[row] = sorted(links[row], key=lambda k: -links[row][k])[:_MOST_PARENTS]
        for row, parents in chosen.items():
            shares = links.pop(row)
            for neighbour in shares:
                del links[neighbour][row]
            for i, first in enumerate(parents):
                for second in parents[:i]:
                    _link(links, first, second, shares[first] * shares[second])
        for count in sorted({len(parents) for parents in chosen.values()}):
            rows = [row for row, parents in chosen.items() if len(parents) == count]
            yield np.array(rows), np.array([chosen[row] for row in rows], dtype=np.intp)


def _partners(gradient: Floats, rows: Ints) -> Ints:
    """Each row, and the two on which it depends most given all others, unless many rows do.

    A link of a time series is correlated with many others, through its neighbours alone. With
    these partners allowed for, it no longer passes for a hub.
    """
    unit = _standardised(_clipped(gradient))
    shares = (unit[rows] @ unit.T / unit.shape[1]) ** 2
    shares[np.arange(len(rows)), rows] = 0
    closest = np.argsort(shares, axis=1)[:, -2:]
    strong = np.take_along_axis(shares, closest, axis=1) > _STRONG_LINK
    shared = np.bincount(closest[strong], minlength=len(unit))[closest] > _MOST_PARENTS
    return np.column_stack([rows, np.where(strong & ~shared, closest, rows[:, None])])


def _link(links: dict[int, dict[int, float]], first: int, second: int, share: float) -> None:
    for a, b in ((first, second), (second, first)):
        neighbours = links.setdefault(a, {})
        neighbours[b] = max(neighbours.get(b, 0), share)


def _clipped(rows: Floats) -> Floats:
    """Centred rows in which no draw is over 4 mean sizes, and no row much over 1."""
    size = np.abs(rows).mean(axis=1, keepdims=True)
    rows = np.nan_to_num(rows.clip(-4 * size, 4 * size) / np.hypot(1, size))
    return single_precision(rows - rows.mean(axis=1, keepdims=True))


def _standardised(rows: Floats) -> Floats:
    """Rows of mean 0 and variance 1, in single precision."""
    rows = rows - rows.mean(axis=1, keepdims=True)
    return single_precision(rows / (rows.std(axis=1, keepdims=True) + np.finfo(float).eps))
