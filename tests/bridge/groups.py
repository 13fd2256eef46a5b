"""Hierarchical densities of any size, with known integrals and exact samplers."""

import numpy as np
from bridge.targets import LOG_2PI, Target, gamma_from_normals, log_normal_pdf
from scipy import special


def by_differences(log_density):
    """The gradient of a density, slowly."""

    def gradient(x):
        steps = 1e-6 * np.eye(x.shape[1])
        return np.column_stack([log_density(x + h) - log_density(x - h) for h in steps]) / 2e-6

    return gradient


def normal_groups(dim):
    """(z, μ, log τ) for y_j ~ N(μ + τ z_j, 1), under standard normal priors; and its gradient."""
    count = dim - 2
    y = np.random.default_rng(dim).normal(0.5, np.sqrt(2), count)

    def given(t):
        """The variance of y, and the mean and precision of μ, given log τ."""
        variance = 1 + np.exp(2 * t)
        precision = count / variance + 1
        return variance, y.sum() / variance / precision, precision

    grid, step = np.linspace(-7, 3, 100_001, retstep=True)
    variance, mean, precision = given(grid)
    squares = count * (y.var() + (y.mean() - mean) ** 2) / variance + mean**2
    log_mass = log_normal_pdf(grid) + np.log(step)
    log_mass -= (squares + count * (np.log(variance) + LOG_2PI) + np.log(precision)) / 2
    mass = special.softmax(log_mass)

    def from_normals(z):
        t = np.interp(special.ndtr(z[:, -1:]), mass.cumsum() - mass / 2, grid)
        variance, mean, precision = given(t)
        mu = mean + z[:, -2:-1] / np.sqrt(precision)
        return np.hstack([np.exp(t) * (y - mu) / variance + z[:, :-2] / np.sqrt(variance), mu, t])

    def residuals(x):
        return y - x[:, -2:-1] - np.exp(x[:, -1:]) * x[:, :-2]

    def log_density(x):
        r = residuals(x)
        squares = np.einsum("ij,ij->i", x, x) + np.einsum("ij,ij->i", r, r)
        return -(squares + (dim + count) * LOG_2PI) / 2

    def gradient(x):
        r, tau = residuals(x), np.exp(x[:, -1:])
        return np.column_stack([tau * r, r.sum(axis=1), (tau * r * x[:, :-2]).sum(axis=1)]) - x

    return Target(dim, from_normals, log_density, special.logsumexp(log_mass)), gradient


def skewed_groups(count):
    """(m, s, y): each y is m + e^(s/3) times the log of a Gamma(4) variable."""

    def from_normals(z):
        effects = np.log(gamma_from_normals(4, z[:, 2:]))
        return np.hstack([z[:, :2], z[:, :1] + np.exp(z[:, 1:2] / 3) * effects])

    def log_density(x):
        effects = (x[:, 2:] - x[:, :1]) * np.exp(-x[:, 1:2] / 3)
        terms = 4 * effects - np.exp(effects) - x[:, 1:2] / 3
        return log_normal_pdf(x[:, :2]).sum(axis=1) + terms.sum(axis=1)

    return Target(2 + 8 * count, from_normals, log_density, count * special.gammaln(4))


def series(count, length):
    """(h, y): `count` autoregressions of a `length`, with the coefficient tanh(0.6 + h/4).

    Of length 2 they are like the intercepts and slopes of groups.
    """

    def split(x):
        return np.tanh(0.6 + x[:, :1] / 4), x[:, 1:].reshape(len(x), count, length).copy()

    def from_normals(z):
        rho, y = split(z)
        for k in range(1, length):
            y[..., k] += rho * y[..., k - 1]
        return np.hstack([z[:, :1], y.reshape(len(z), -1)])

    def log_density(x):
        rho, y = split(x)
        y[..., 1:] -= rho[..., None] * y[..., :-1]
        return log_normal_pdf(x[:, 0]) + log_normal_pdf(y).sum(axis=(1, 2))

    return Target(1 + count * length, from_normals, log_density)
