"""A prior of your own. Try: darkbayes check newton-g --prior examples/own_prior.py"""

import darkbayes


def log_density(tau, u, xp):
    """Flat up to the typical uncertainty, then falling like 1/τ³."""
    return -xp.log1p((tau / u.typical) ** 3)


prior = darkbayes.Prior(log_density, name="cubic", stan="return -log1p((tau / typical)^3);")
