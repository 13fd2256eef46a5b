"""The MCMC route: PyMC and Stan, each an `Engine`. No analytic value enters here."""
