"""What a meta-analysis reports beside its mean: I², and where a further study's effect may lie.

Under random effects, the true effect of a further study is N(μ, τ²). Its posterior prediction
interval integrates over μ and τ. The classical one, of Higgins, Thompson and Spiegelhalter (2009),
is μ̂ ± t √(τ̂² + u²(μ̂)), here at the REML estimates, with n − p − 1 degrees of freedom.
"""

from __future__ import annotations

import math
from decimal import Decimal

import numpy as np

from darkbayes.analyses.consensus.averaging import Posteriors
from darkbayes.analyses.consensus.summaries import prediction_interval
from darkbayes.analytic.distributions import NormalMixture, quantiles
from darkbayes.analytic.estimators import WeightedFit
from darkbayes.core.types import Floats
from darkbayes.records.consensus import Heterogeneity
from darkbayes.records.ibf import Scatter


def heterogeneity(
    posteriors: Posteriors,
    scatter: Scatter,
    fit: WeightedFit,
    origin: Decimal,
    mu: Floats,
    level: float,
) -> Heterogeneity:
    """For the mean that is `origin` plus the combination `mu` of the coefficients.

    `fit` is that of REML.
    """
    from scipy.special import stdtrit

    marginals, ends = posteriors.marginals, [(1 - level) / 2, (1 + level) / 2]
    dof, transform = marginals.rotated.dof, marginals.data.transform
    joint = next(posteriors.joint(m.name) for m, _ in marginals.candidates if not m.tau.is_factor)
    mean, posterior = joint.of(mu[None]), None
    if isinstance(mean, NormalMixture):
        further = NormalMixture(
            mean.weights, mean.means, np.hypot(mean.sds, joint.tau_nodes), False
        )
        posterior = prediction_interval(quantiles(further, ends)[0], origin, transform)
    spread = math.hypot(fit.tau, float(fit.uncertainties(mu)))
    limits = mu @ fit.mean + stdtrit(dof - 1, ends) * spread
    return Heterogeneity(
        i_squared=scatter.i_squared,
        prediction_interval=posterior,
        classical_prediction_interval=prediction_interval(limits, origin, transform)
        if dof > 1
        else None,
    )
