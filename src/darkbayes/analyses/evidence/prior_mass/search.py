"""Finds the mass of a prior, one block of parameters after another.

Write the prior as ∏ π_b(θ_b | parents of b). If ∫ π_b dθ_b is the same number M_b whatever the
parents are, then the whole mass is ∏ M_b. So each block is integrated in a few scenarios, in which
its parents take values from their own priors, from the middle and from both tails.

A term that belongs to no block joins the prior if its values show it to be a constraint, or to
cancel the masses of some blocks in every scenario, as a hand-written normalising constant does.
"""

from __future__ import annotations

import itertools
import math
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from darkbayes.analyses.evidence.prior_mass.blocks import Block, blocks_of, in_order
from darkbayes.analyses.evidence.prior_mass.factors import integrate
from darkbayes.analyses.evidence.prior_mass.findings import Finding, PriorMass
from darkbayes.analyses.evidence.prior_mass.integral import DRAWS, DensitySlice, Infinite, NotFound
from darkbayes.core.types import Floats
from darkbayes.engines.prior_terms import PriorTerms, Role, Term

# The quantile of its prior at which a block stands in each scenario, in an order of its own.
_LEVELS = np.array([0.5, 0.02, 0.98, 0.2, 0.8])
_SCENARIOS = len(_LEVELS)

_EXACT = 1e-6  # what quadrature and rounding may leave of a log mass that is 0
_STEADY = 1e-3  # a log mass that varies less than this counts as constant, with that as its error
_SIGMAS = 4  # a sampled log mass this many standard errors from 0 is taken to be 0

_MAX_COMBINATIONS = 5_000  # of blocks whose masses one term may cancel


@dataclass(frozen=True)
class _Share:
    """A part of the log mass: that of `names`, in each scenario, or a `problem`."""

    names: tuple[str, ...]
    given: frozenset[str]
    log_mass: Floats
    error: float = 0.0
    stated: bool = True
    problem: str = ""

    @property
    def is_lacking(self) -> bool:
        """Whether the mass is known, and is not 1."""
        return not self.problem and not _is_zero(self.log_mass, self.error)


def find_prior_mass(
    model: PriorTerms, only: Collection[str] | None = None, start: Floats | None = None
) -> PriorMass:
    """The mass of the prior of `model`. The same arguments always give the same answer.

    Args:
        model: The terms of the prior.
        only: Find just what is needed to normalise these parameters, and doubt no others.
        start: An unconstrained point inside the support, if one is known.
    """
    owned = [term for term in model.terms if term.owners]
    loose = [term for term in model.terms if not term.owners]
    with np.errstate(all="ignore"):  # the search goes to the limits of floats on purpose
        survey = _Survey(model, owned, loose, only, start)
        values = {term: survey.probe(term) for term in loose}
        if constraints := [term for term in loose if term.uses and _is_constraint(values[term])]:
            owned += constraints
            loose = [term for term in loose if term not in constraints]
            survey = _Survey(model, owned, loose, only, start)
            values = {term: survey.probe(term) for term in loose}
        return _settle(model, survey.shares, values, only)


class _Survey:
    """Integrates the blocks in order, and keeps draws of every parameter in each scenario."""

    def __init__(
        self,
        model: PriorTerms,
        owned: Sequence[Term],
        loose: Sequence[Term],
        only: Collection[str] | None,
        start: Floats | None,
    ) -> None:
        self._model = model
        ends = np.cumsum([parameter.size for parameter in model.parameters.values()])
        parts = np.split(np.zeros(ends[-1]) if start is None else start, ends[:-1])
        self._start = dict(zip(model.parameters, parts, strict=True))
        # (scenario, draw, coordinate) by name. The first draw is the scenario's own value.
        self._draws: dict[str, Floats] = {}
        self.shares: list[_Share] = []

        blocks = blocks_of(model, owned)
        wanted = set(model.parameters if only is None or loose else only)  # it may cancel any block
        needed = set(wanted)
        for block in reversed(blocks):
            needed |= block.given if needed.intersection(block.names) else set()
        for block in blocks:
            if needed.intersection(block.names):
                share = self._integrate(block)
                self.shares += [share] if wanted.intersection(block.names) else []

    def probe(self, term: Term) -> Floats:
        """The values of `term` at the draws, (scenario, draw)."""
        names = in_order(self._model, term.uses)
        points = self._points(names).reshape(_SCENARIOS * DRAWS, -1)
        with_it, without = (self._model.density(names, t).value(points) for t in ([term], []))
        return (with_it - without).reshape(_SCENARIOS, DRAWS)

    def _points(self, names: Sequence[str]) -> Floats:
        return np.concatenate(
            [np.empty((_SCENARIOS, DRAWS, 0)), *(self._draws[n] for n in names)], 2
        )

    def _integrate(self, block: Block) -> _Share:
        generator = np.random.default_rng(zlib.crc32(" ".join(block.names).encode()))
        start = np.concatenate([self._start[name] for name in block.names])
        draws = start + generator.uniform(-1, 1, (_SCENARIOS, DRAWS, len(start)))
        masses, errors, problem = np.full(_SCENARIOS, np.nan), [0.0], ""
        if unclear := [term for term in block.terms if term.role is Role.UNCLEAR and term.owners]:
            problem = f"{unclear[0].text} may be part of it or of the likelihood"
        elif not len(start):
            masses[:] = 0
        else:
            for scenario, (density_slice, offset) in enumerate(self._slices(block)):
                rows = slice(scenario, scenario + 1 if block.given else None)
                try:
                    found = integrate(density_slice, generator)
                except Infinite:
                    masses[:], problem = np.inf, "it is infinite"
                    break
                except NotFound as error:
                    problem = str(error)
                    if np.isnan(masses[: scenario + 1]).sum() > 1:
                        break
                else:
                    masses[rows], draws[rows] = found.log_value - offset, found.draws
                    errors.append(found.error)
            if np.isfinite(masses).sum() >= _SCENARIOS - 1:  # one may be too extreme for floats
                problem = ""
            is_short = np.any(masses < -_EXACT - _SIGMAS * max(errors))
            if is_short and any(term.is_mixture for term in block.terms):
                problem = problem or "it is a mixture, and the search may have missed a part of it"
        for scenario, level in zip(draws, generator.permutation(_LEVELS), strict=True):
            scenario[0] = scenario[np.argsort(scenario.sum(axis=1))[int(level * DRAWS)]]
        ends = np.cumsum([self._model.parameters[name].size for name in block.names])
        self._draws.update(zip(block.names, np.split(draws, ends[:-1], axis=2), strict=True))
        return _Share(block.names, block.given, masses, max(errors), bool(block.terms), problem)

    def _slices(self, block: Block) -> Iterator[tuple[DensitySlice, float]]:
        """The block's density in each scenario, and the Jacobians of its parents in that."""
        model, given = self._model, in_order(self._model, block.given)
        names = in_order(model, (*block.names, *given))
        sizes = [model.parameters[name].size for name in names]
        curved = np.concatenate([model.parameters[name].curves for name in names])
        free = np.flatnonzero(np.repeat([name in block.names for name in names], sizes))
        gaps = np.concatenate([model.parameters[name].gaps for name in names])
        to_diagonal = np.concatenate([model.parameters[name].to_diagonal for name in names])
        density = model.density(names, block.terms)
        offsets = model.density(given, []).value(self._points(given)[:, 0]) if given else [0.0]
        for scenario, offset in enumerate(offsets):
            parts = [self._draws[n][scenario, 0] if n in given else self._start[n] for n in names]
            point = np.concatenate(parts)
            yield DensitySlice(density, point, free, curved, gaps, to_diagonal), offset


def _is_constraint(values: Floats) -> bool:
    """Whether a term rules some points out, and is the same at all the others."""
    allowed = values[np.isfinite(values)]
    return bool(np.isneginf(values).any()) and bool(not allowed.size or np.ptp(allowed) < _EXACT)


def _is_zero(log_mass: Floats, error: float) -> bool:
    known = log_mass[~np.isnan(log_mass)]
    return bool(known.size) and bool(np.all(np.abs(known) <= _EXACT + _SIGMAS * error))


def _settle(
    model: PriorTerms,
    shares: list[_Share],
    values: Mapping[Term, Floats],
    only: Collection[str] | None,
) -> PriorMass:
    """Give each loose term its place, and state what was found."""
    loose = [t for t, v in values.items() if not np.all(np.abs(v[~np.isnan(v)]) <= _EXACT)]
    for terms in [*([term] for term in loose), loose]:
        if terms := [term for term in terms if term in loose]:
            total = np.sum([values[term][:, 0] for term in terms], axis=0)
            if cancelled := _cancelled_by(total, [s for s in shares if s.is_lacking]):
                names = tuple(name for share in cancelled for name in share.names)
                shares = [share for share in shares if share.names[0] not in names]
                error = math.hypot(*(share.error for share in cancelled))
                shares.append(_Share(names, frozenset(), np.zeros(_SCENARIOS), error))
                loose = [term for term in loose if term not in terms]

    whole = only is None
    asked = [share for share in shares if only is None or set(only) & set(share.names)]
    findings = [
        finding
        for share in shares
        if not (finding := _finding(model, share)).problem or any(share is s for s in asked)
    ]
    unclear, presumed = [], []
    for term in loose:
        if np.ptp(values[term]) < _EXACT:
            if not model.has_likelihood:
                findings.append(Finding((), float(values[term][0, 0])))
            elif term.role is not Role.LIKELIHOOD and any(share.is_lacking for share in asked):
                unclear.append(term.text)
        elif term.role is Role.UNCLEAR and whole:
            unclear.append(term.text)
        elif term.role is Role.PRESUMED_LIKELIHOOD and whole:
            presumed.append(term.text)
    return PriorMass(tuple(findings), tuple(unclear), tuple(presumed))


def _cancelled_by(term: Floats, shares: Sequence[_Share]) -> tuple[_Share, ...]:
    """The fewest `shares` whose log masses add up to minus `term`; none if there are no such."""
    sizes = range(1, len(shares) + 1)
    subsets = (subset for size in sizes for subset in itertools.combinations(shares, size))
    for subset in (*itertools.islice(subsets, _MAX_COMBINATIONS), tuple(shares)):
        total = term + sum(share.log_mass for share in subset)
        if subset and _is_zero(total, math.hypot(*(share.error for share in subset))):
            return subset
    return ()


def _finding(model: PriorTerms, share: _Share) -> Finding:
    if share.problem:
        log_mass = math.inf if np.isposinf(share.log_mass).any() else math.nan
        return Finding(share.names, log_mass, stated=share.stated, problem=share.problem)
    known = share.log_mass[~np.isnan(share.log_mass)]
    if (spread := float(np.ptp(known))) > _STEADY + (_SIGMAS + 1) * share.error:
        return Finding(
            share.names,
            math.nan,
            stated=share.stated,
            problem=f"it depends on {', '.join(in_order(model, share.given))}: its logarithm goes "
            f"from {known.min():.3g} to {known.max():.3g}",
        )
    error = max(share.error, spread / 2 if spread > _EXACT else 0.0)
    log_mass = 0.0 if _is_zero(known.mean(keepdims=True), error) else float(known.mean())
    if log_mass and any(model.parameters[name].bounded_by_observations for name in share.names):
        return Finding(
            share.names,
            math.nan,
            stated=share.stated,
            problem="the observations set its bounds, which may only mark where the likelihood is "
            f"zero (its log mass within them is {log_mass:+.4f})",
        )
    return Finding(share.names, log_mass, error, share.stated)
