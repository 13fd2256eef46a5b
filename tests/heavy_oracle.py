"""Models of independent residuals by brute force, from SciPy's densities. Nothing is darkbayes'."""

import numpy as np
from scipy import special, stats


def student_t(r, u, tau, dof=4):
    return stats.t.logpdf(r, dof, scale=tau * u)


def laplace(r, u, tau):
    """Only for τ above u/1000, below which it loses its digits."""
    a, z = np.sqrt(2) * u / tau, r / u
    sides = [a * (a / 2 - y) + special.log_ndtr(y - a) for y in (z, -z)]
    return np.log(a / (2 * u)) + np.logaddexp(*sides)


def term_prior(u):
    return lambda tau: np.log(tau) + np.log(np.sum((u**2 + tau**2) ** -2.0)) / 2


def factor_prior(tau):
    return -np.log(tau)


def joint(log_density, log_prior, x, u, log_taus, finest):
    """The nodes in μ, and the log of each (τ, μ) node's share of the marginal.

    One fixed mesh serves every τ: panels that grow by half from `finest` around each value.
    """
    reach = 1e4 * max(np.ptp(x), np.exp(log_taus[-1]) * max(u.max(), 1))
    steps = finest * 1.5 ** np.arange(np.log(reach / finest) / np.log(1.5))
    middles = np.concatenate([[-np.inf], (np.sort(x)[1:] + np.sort(x)[:-1]) / 2, [np.inf]])
    edges = [
        np.clip(value + np.concatenate([-steps, [0], steps]), low, high)
        for value, low, high in zip(np.sort(x), middles, middles[1:], strict=False)
    ]
    edges = np.unique(np.concatenate(edges))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(edges)[:, None] / 2
    mu, log_weight = (edges[:-1, None] + half * (1 + nodes)).ravel(), np.log(half * weights).ravel()
    terms = [
        log_density(x[:, None] - mu, u[:, None], tau).sum(axis=0) + log_prior(tau) + np.log(tau)
        for tau in np.exp(log_taus)
    ]
    return mu, np.array(terms) + log_weight + np.log(log_taus[1] - log_taus[0])


def log_marginal(*arguments):
    return special.logsumexp(joint(*arguments)[1])
