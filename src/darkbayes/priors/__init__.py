"""Priors on τ. The prior on μ is always flat."""

from darkbayes.priors.choice import PriorChoice, Priors, choose_priors
from darkbayes.priors.prior import Prior
from darkbayes.priors.spectrum import Spectrum

__all__ = ["Prior", "PriorChoice", "Priors", "Spectrum", "choose_priors"]
