"""The MCMC route: PyMC and Stan behind one protocol. No analytic value enters here."""
