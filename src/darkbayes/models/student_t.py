"""Student's t, in the forms that several models share.

An uncertainty u with ν degrees of freedom makes the error u·t_ν. That is a normal error of variance
u²/w, where w has the gamma distribution of shape and rate ν/2.
"""

from __future__ import annotations

import numpy as np

from darkbayes.core.types import Floats

# With this many degrees of freedom, t is normal to the last digit of any log density that counts.
_AS_GOOD_AS_INFINITE = 1e15


def finite(dof: Floats | float) -> Floats:
    """Degrees of freedom that formulas can take, also where they were infinite."""
    return np.minimum(dof, _AS_GOOD_AS_INFINITE)


def log_density(r: Floats, scale: Floats, dof: Floats | float) -> Floats:
    """The log density of scale·t_ν at r."""
    from scipy.special import betaln

    nu = finite(dof)
    spread = scale * np.sqrt(nu)
    result = np.log1p((r / spread) ** 2)
    result *= -(nu + 1) / 2
    result -= betaln(nu / 2, 0.5) + np.log(spread)
    return result


def from_normal(errors: Floats, dof: Floats | float, rng: np.random.Generator) -> Floats:
    """Independent normal errors, turned into t errors of the same scale."""
    nu = finite(dof)
    return errors / np.sqrt(rng.chisquare(nu, errors.shape) / nu)
