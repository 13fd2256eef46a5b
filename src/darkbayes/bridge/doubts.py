"""The diagnostics and their thresholds. A doubt gives the reason, the figures and the remedy."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from darkbayes.bridge.chains import Mixing, pareto_k
from darkbayes.bridge.equation import BridgeSolution
from darkbayes.bridge.mismatch import Mismatch
from darkbayes.bridge.unvisited import TailMass
from darkbayes.core.types import Floats

#: Looser than the 1.01 and 400 that posterior summaries ask for, because the error bar allows for
#: slow mixing. Beyond these the autocorrelation time itself can no longer be estimated.
MAX_R_HAT, MIN_ESS = 1.1, 40

#: With fewer draws in the bridge, or less overlap, a handful of terms carry its variance.
MIN_BRIDGE_DRAWS, MIN_OVERLAP = 100, 0.1

#: Above this, a mean of Pareto terms converges too slowly to be of use (Vehtari et al. 2024).
MAX_PARETO_K = 0.7

#: In standard errors. The largest of thousands of normal scores stays below it.
MAX_MISMATCH = 6

#: A smaller undefined mass only widens the error bar. More is a fault in the density, not rounding.
MAX_UNDEFINED = 0.003

#: The mass beyond n independent draws is an exponential variable over n. NUTS visits a tail in runs
#: of two or three draws, which puts 20/n near its 0.999 point. A slow chain's visits last about a
#: sixteenth of its autocorrelation time, which gives the second limit, over its effective size.
MAX_UNVISITED, MAX_UNVISITED_EFFECTIVE = 20, 0.5

#: A column with fewer effective draws than this is already suspect. For it, a mass of 9/n that the
#: proposal lacks too is enough; healthy chains reach that once in some hundreds of runs.
SLOW_ESS, MAX_UNCOVERED = 100, 9

#: The tail of the terms is fitted only if the largest is this many times their mean, and this
#: part of their sum. The terms are bounded, so below that their shape says nothing about the error.
LARGE_TERM, LARGE_SHARE = 10, 0.005

NO_ROOT = (
    "The bridge equation did not converge: it has no root, because the density is zero or "
    "negligible at every proposal point. Check that every parameter is continuous and that none "
    "is a function of the others."
)

_REPARAMETERISE = (
    "reparameterise so that the posterior is closer to normal (unbounded parameters, "
    "non-centred effects)"
)


def about_chains(mixing: Mixing) -> Iterator[str]:
    """Have the chains mixed, and are they long enough?"""
    if not mixing.r_hat.max() <= MAX_R_HAT:
        yield (
            f"The chains have not mixed: R-hat is {mixing.r_hat.max():.2f} for column "
            f"{mixing.r_hat.argmax()}, above {MAX_R_HAT}. Warm up and sample for longer, or "
            "reparameterise."
        )
    if not mixing.ess.min() >= MIN_ESS:
        yield (
            f"Too few effective draws: the ESS is {mixing.ess.min():.1f} for column "
            f"{mixing.ess.argmin()}, below {MIN_ESS}. Run longer chains."
        )


def about_density(undefined_mass: float) -> Iterator[str]:
    """Was the density defined nearly everywhere that it was needed?"""
    if undefined_mass > MAX_UNDEFINED:
        yield (
            f"The log density was NaN at points that stand for {undefined_mass:.1%} of the "
            f"posterior, or infinite there; the limit is {MAX_UNDEFINED:.1%}. Return -inf outside "
            "the support, and look for an overflow or for values that round onto a bound."
        )


def about_tails(tails: list[TailMass], draws: int, ess: Floats) -> Iterator[str]:
    """Do the `draws` reach as far as the density does? `ess` is that of each column."""

    def too_heavy(tail: TailMass) -> bool:
        if ess[tail.column] < SLOW_ESS and tail.uncovered > MAX_UNCOVERED / draws:
            return True
        return tail.mass > max(MAX_UNVISITED / draws, MAX_UNVISITED_EFFECTIVE / ess[tail.column])

    if heavy := [*filter(too_heavy, tails)]:
        tail = max(heavy, key=lambda tail: tail.mass)
        yield (
            f"The chains miss part of the posterior: at least {tail.mass:.1%} of it lies "
            f"{'above' if tail.side > 0 else 'below'} every draw of column {tail.column}, where "
            f"about {1 / draws:.2%} should. This is typical of a funnel. Sample with smaller "
            f"steps, or {_REPARAMETERISE}."
        )


def about_bridge(solution: BridgeSolution, overlap: float, mismatch: Mismatch) -> Iterator[str]:
    """Do the two sides meet, in enough points, and describe the same distribution?"""
    if solution.posterior_terms.size < MIN_BRIDGE_DRAWS:
        yield (
            f"Too few draws: {solution.posterior_terms.size} were left for the bridge after "
            f"fitting the proposal, below {MIN_BRIDGE_DRAWS}. Give more draws and evaluations."
        )
    if overlap < MIN_OVERLAP:
        yield (
            f"Poor overlap of proposal and posterior: {overlap:.2g}, below {MIN_OVERLAP}. Give "
            f"more draws, or {_REPARAMETERISE}."
        )
    sides = {
        "posterior": solution.posterior_terms,
        "proposal": solution.weights * solution.proposal_terms,
    }
    for side, terms in sides.items():
        large = np.max(terms) > max(LARGE_TERM, LARGE_SHARE * terms.size)
        if large and terms.size >= MIN_BRIDGE_DRAWS and (k := pareto_k(terms)) > MAX_PARETO_K:
            yield (
                f"Heavy-tailed terms on the {side} side: Pareto k is {k:.2f}, above "
                f"{MAX_PARETO_K}, so a few points decide the estimate. Give more draws, or "
                f"{_REPARAMETERISE}."
            )
    if mismatch.z > MAX_MISMATCH:
        yield (
            f"The draws do not seem to come from this density: they differ in {mismatch.statistic} "
            f"by {mismatch.z:.1f} standard errors, above {MAX_MISMATCH}. Check that both have the "
            "same data, parameter order and Jacobian, and that warm-up draws are left out."
        )
