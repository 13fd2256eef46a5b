"""The only place where the analytic route and the MCMC route meet."""

from darkbayes.crosscheck.result import CrossCheck
from darkbayes.crosscheck.run import cross_check

__all__ = ["CrossCheck", "cross_check"]
