"""Calling a prior, with any slip in a user's function explained."""

import math

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats
from darkbayes.priors.prior import Prior
from darkbayes.priors.spectrum import Spectrum

# The most τ × eigenvalue combinations held in memory at once.
_BLOCK = 2**20


def evaluate(prior: Prior, tau: Floats, u: Spectrum) -> Floats:
    """log π at an array of τ."""
    if tau.size * u.n > _BLOCK and tau.size > 1 and np.ndim(u.typical) == 0:
        blocks = np.array_split(tau.ravel(), min(tau.size, tau.size * u.n // _BLOCK + 1))
        return np.concatenate([evaluate(prior, part, u) for part in blocks]).reshape(tau.shape)
    try:
        with np.errstate(all="ignore"):
            result = np.asarray(prior.log_density(tau, u, np), dtype=float)
    except Exception as error:
        raise failure(prior, error) from error
    if result.shape != tau.shape:
        result = _broadcast_constant(prior, result, tau, u)
    if not result.max() < math.inf:
        where = np.argmax(~(result < math.inf))
        raise InputError(
            f"The log density of the prior {prior.name} is {result.flat[where]} at "
            f"τ = {tau.flat[where]:.3g}. It must be a number or -inf for every τ; if τ is "
            "bounded, give the Prior lower= or upper=."
        )
    return result


def failure(prior: Prior, error: Exception) -> InputError:
    """The error to raise when `log_density` itself has raised one."""
    return InputError(
        f"The prior {prior.name} failed with {type(error).__name__}: {error}. Write it as "
        "log_density(tau, u, xp), with xp's functions (xp.log, xp.where), as tau is an array."
    )


def _broadcast_constant(prior: Prior, result: Floats, tau: Floats, u: Spectrum) -> Floats:
    """Accept `return 0`, but not a function that has summed over its τ."""
    if result.shape in ((), np.shape(u.typical)):
        again = prior.log_density(2 * tau, u, np)
        if np.array_equal(result, again):
            return np.broadcast_to(result, tau.shape)
    raise InputError(
        f"The prior {prior.name} returned shape {result.shape} for τ of shape {tau.shape}. "
        "It must return one log density for each τ."
    )
