"""Priors on τ. The prior on the mean is always flat."""

from darkbayes.priors.choice import named_prior
from darkbayes.priors.prior import Prior, PriorTarget
from darkbayes.priors.spectrum import Spectrum

__all__ = ["Prior", "PriorTarget", "Spectrum", "named_prior"]
