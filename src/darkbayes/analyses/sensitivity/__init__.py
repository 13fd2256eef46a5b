"""Whether the verdict survives other priors, other criteria, or one measurement fewer."""

from darkbayes.analyses.sensitivity.run import sensitivity, sensitivity_of

__all__ = ["sensitivity", "sensitivity_of"]
