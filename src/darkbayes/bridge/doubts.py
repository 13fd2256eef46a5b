"""The diagnostics and their thresholds. A doubt gives the reason, the figures and the remedy."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from darkbayes.bridge.chains import Mixing, pareto_k
from darkbayes.bridge.equation import Solution
from darkbayes.bridge.mismatch import Mismatch
from darkbayes.bridge.posterior import Posterior

MAX_R_HAT = 1.1
MIN_ESS = 40
MIN_BRIDGE_DRAWS = 100
MIN_OVERLAP = 0.1
MAX_PARETO_K = 0.7
MAX_MISMATCH = 6

#: The tail of the terms is examined only if the largest is this many times their mean, and this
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


def about_density(posterior: Posterior) -> Iterator[str]:
    """Was the density defined wherever it was needed?"""
    if posterior.undefined:
        yield (
            f"The log density was NaN at {posterior.undefined:,} of {posterior.evaluations:,} "
            "points, where none should be; they were counted as zero density. Return -inf outside "
            "the support, and look for an overflow inside it."
        )


def about_bridge(solution: Solution, overlap: float, mismatch: Mismatch) -> Iterator[str]:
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
