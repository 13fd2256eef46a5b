"""The only place where the analytic route and the MCMC route meet."""

from darkbayes.analyses.check.result import CrossCheck
from darkbayes.analyses.check.run import cross_check

__all__ = ["CrossCheck", "cross_check"]
