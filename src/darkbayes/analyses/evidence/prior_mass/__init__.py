"""The mass of a model's prior, found from its density and from no list of known cases."""

from darkbayes.analyses.evidence.prior_mass.findings import PriorMass
from darkbayes.analyses.evidence.prior_mass.search import find_prior_mass

__all__ = ["PriorMass", "find_prior_mass"]
