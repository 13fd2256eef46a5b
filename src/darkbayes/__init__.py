"""Birge ratio or random effects? Intrinsic Bayes factors for dark uncertainty."""

from darkbayes.errors import DarkbayesWarning, InputError
from darkbayes.measurements import Measurements

__all__ = ["DarkbayesWarning", "InputError", "Measurements"]
