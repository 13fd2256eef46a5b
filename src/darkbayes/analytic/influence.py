"""How each value bears on the fit, under one model at one τ.

Under normal errors the fitted value cᵀβ is the linear combination aᵀx with the weights

    a = C⁻¹X (XᵀC⁻¹X)⁻¹ c,    and has the variance cᵀ(XᵀC⁻¹X)⁻¹c.

Under any other model that holds to first order, with each value's Fisher information for 1/C_ii.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from darkbayes.analytic.integrator import Integrator
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.normal import NormalIntegrator
from darkbayes.analytic.residual import ResidualIntegrator
from darkbayes.core.types import Floats
from darkbayes.models.model import Reported


class Influence(NamedTuple):
    """A model's view of some values, and of some fitted values.

    Attributes:
        variances: The variance of each value, with its dark uncertainty.
        gain: The factor on the reported covariance of two values.
        weights: a for each fitted value, shape (fitted values, n).
        fit_variances: The variance of each fitted value.
    """

    variances: Floats
    gain: float
    weights: Floats
    fit_variances: Floats


def influence(
    marginals: Marginals, integrator: Integrator, tau: float, values: Reported, combinations: Floats
) -> Influence:
    """For `values`, which begin with the n in use, and for combinations of the coefficients."""
    if isinstance(integrator, ResidualIntegrator):
        variances, information = integrator.variance_and_information(values, tau)
        information, each = information[: marginals.data.n], np.ones(len(combinations))
        total = information.sum()
        return Influence(variances, 0.0, np.outer(each, information / total), each / total)
    assert isinstance(integrator, NormalIntegrator)
    (eigenvalues, columns, _, vectors), variance = marginals.rotation, integrator.model.variance
    (root,) = integrator.least_squares(marginals.rotated, np.array([tau])).root
    scaled = combinations @ root
    weights = scaled @ (columns @ root).T / variance(eigenvalues, tau)
    return Influence(
        variance(values.u**2, tau),
        variance(1.0, tau) if integrator.model.tau.is_factor else 1.0,
        weights if vectors is None else weights @ vectors.T,
        (scaled**2).sum(axis=1),
    )
