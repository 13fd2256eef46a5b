"""The cross-check, where the analytic route and the MCMC route meet."""

from darkbayes.analyses.check.run import cross_check

__all__ = ["cross_check"]
