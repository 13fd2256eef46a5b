"""Densities with known integrals and exact samplers, shared by the tests and the benchmarks.

Each is a map of independent standard normals, so that feeding it AR(1) normals gives an
autocorrelated chain with exactly the right stationary distribution.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal, special

LOG_2PI = np.log(2 * np.pi)


@dataclass(frozen=True)
class Target:
    """`from_normals` maps (m, normals) to (m, dim) draws of exp(log_density − log_evidence)."""

    normals: int
    from_normals: Callable
    log_density: Callable
    log_evidence: float = 0.0

    def draws(self, rng, *, chains=4, length=1000, rho=0.0):
        """Stationary chains, driven by normals with autocorrelation `rho` at lag 1."""
        noise = np.random.default_rng(rng).standard_normal((chains, length, self.normals))
        noise[:, 1:] *= np.sqrt(1 - rho**2)
        z = signal.lfilter([1], [1, -rho], noise, axis=1)
        return self.from_normals(z.reshape(-1, self.normals)).reshape(chains, length, -1)


def log_normal_pdf(x, log_scale=0.0):
    return -0.5 * (x * np.exp(-log_scale)) ** 2 - log_scale - LOG_2PI / 2


def gamma_from_normals(shape, z):
    """Gamma(shape) variables for a whole or half-whole shape, from 2·shape columns each."""
    return (z.reshape(len(z), -1, round(2 * shape)) ** 2).sum(axis=2) / 2


def normal(dim):
    return Target(dim, lambda z: z, lambda x: -0.5 * (x**2).sum(axis=1), dim * LOG_2PI / 2)


def location_scale(n):
    """(μ, log τ) for n values with mean 0 and sum of squares n − 1, under the prior 1/τ."""
    k = n - 1

    def from_normals(z):
        log_tau = 0.5 * np.log(k / (z[:, 1:] ** 2).sum(axis=1))
        return np.column_stack([z[:, 0] * np.exp(log_tau) / np.sqrt(n), log_tau])

    def log_density(x):
        return -n * x[:, 1] - (k + n * x[:, 0] ** 2) * np.exp(-2 * x[:, 1]) / 2

    log_z = (LOG_2PI - np.log(4 * n) - k * np.log(k / 2)) / 2 + special.gammaln(k / 2)
    return Target(n, from_normals, log_density, log_z)


def student(dim, df):
    return Target(
        dim + df,
        lambda z: z[:, :dim] / np.sqrt((z[:, dim:] ** 2).mean(axis=1, keepdims=True)),
        lambda x: -(df + dim) / 2 * np.log1p((x**2).sum(axis=1) / df),
        special.gammaln(df / 2) - special.gammaln((df + dim) / 2) + dim / 2 * np.log(df * np.pi),
    )


def log_gamma(dim, shape=2):
    return Target(
        round(2 * shape) * dim,
        lambda z: np.log(gamma_from_normals(shape, z)),
        lambda x: (shape * x - np.exp(x)).sum(axis=1),
        dim * special.gammaln(shape),
    )


def exponential(dim):
    """On the raw scale, so that the density is zero next to its mode."""
    return Target(
        2 * dim,
        lambda z: gamma_from_normals(1, z),
        lambda x: np.where((x > 0).all(axis=1), -x.sum(axis=1), -np.inf),
    )


def banana(dim, bend=1.0):
    """Each odd coordinate is normal around `bend` times the square of the one after it."""

    def shear(x, sign):
        y = x.copy()
        y[:, :-1:2] += sign * bend * x[:, 1::2] ** 2
        return y

    return Target(dim, lambda z: shear(z, 1), lambda x: log_normal_pdf(shear(x, -1)).sum(axis=1))


def rosenbrock(dim):
    """A chain of bananas: each coordinate is normal around the square of the one before."""

    def from_normals(z):
        x = 0.5 * z
        for j in range(1, dim):
            x[:, j] += 0.5 * x[:, j - 1] ** 2
        return x

    def log_density(x):
        steps = np.column_stack([x[:, 0], x[:, 1:] - 0.5 * x[:, :-1] ** 2])
        return log_normal_pdf(steps, np.log(0.5)).sum(axis=1)

    return Target(dim, from_normals, log_density)


def regression(slopes, df):
    """(β, log σ) of a linear model with correlated predictors and `df` degrees of freedom left."""
    beta, spread = correlated_normal(slopes, 0.8), log_gamma(1, df / 2)

    def from_normals(z):
        log_sigma = -spread.from_normals(z[:, slopes:]) / 2
        return np.hstack([beta.from_normals(z[:, :slopes]) * np.exp(log_sigma), log_sigma])

    def log_density(x):
        given = beta.log_density(x[:, :-1] * np.exp(-x[:, -1:])) - slopes * x[:, -1]
        return given + spread.log_density(-2 * x[:, -1:]) + np.log(2)

    return Target(slopes + df, from_normals, log_density, beta.log_evidence + spread.log_evidence)


def funnel(dim):
    """Neal's: the last coordinate is N(0, 3²), and is the log variance of the others."""

    def log_density(x):
        v = x[:, -1:]
        return log_normal_pdf(x[:, :-1], v / 2).sum(axis=1) + log_normal_pdf(v[:, 0], np.log(3))

    return Target(
        dim,
        lambda z: np.column_stack([z[:, :-1] * np.exp(1.5 * z[:, -1:]), 3 * z[:, -1]]),
        log_density,
    )


def skew_normal(dim, slant=5.0):
    """2 φ(x) Φ(αᵀx), with α of length `slant` along the diagonal."""
    alpha = np.full(dim, slant / np.sqrt(dim))
    return Target(
        dim + 1,
        lambda z: z[:, 1:] * np.sign(z[:, 1:] @ alpha - z[:, 0])[:, None],
        lambda x: log_normal_pdf(x).sum(axis=1) + special.log_ndtr(x @ alpha),
        -np.log(2),
    )


def dirichlet(dim, concentration=2):
    """In log ratios to the last component."""

    def from_normals(z):
        logs = np.log(gamma_from_normals(concentration, z))
        return logs[:, :-1] - logs[:, -1:]

    def log_density(x):
        total = np.logaddexp(0, special.logsumexp(x, axis=1))
        return concentration * (x.sum(axis=1) - (dim + 1) * total)

    log_z = (dim + 1) * special.gammaln(concentration) - special.gammaln((dim + 1) * concentration)
    return Target(round(2 * concentration) * (dim + 1), from_normals, log_density, log_z)


def eight_schools(*, centred):
    """(θ or (θ − μ)/τ, μ, log τ), with μ ~ N(0, 5²) and τ half-Cauchy of scale 5."""
    y = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
    sigma = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])

    def log_prior(mu, t):
        log_cauchy = np.log(2 / (5 * np.pi)) + t - np.logaddexp(0, 2 * (t - np.log(5)))
        return log_normal_pdf(mu, np.log(5)) + log_cauchy

    def given(t):
        """The variances of y, and the mean and precision of μ, given log τ."""
        variance = sigma**2 + np.exp(2 * t)
        precision = (1 / variance).sum(axis=1, keepdims=True) + 1 / 25
        return variance, (y / variance).sum(axis=1, keepdims=True) / precision, precision

    grid, step = np.linspace(-25, 8, 33001, retstep=True)
    variance, mean, precision = given(grid[:, None])
    mass = step * np.exp(
        log_normal_pdf(y - mean, np.log(variance) / 2).sum(axis=1)
        + log_prior(mean[:, 0], grid)
        + (LOG_2PI - np.log(precision[:, 0])) / 2
    )
    cdf = (mass.cumsum() - mass / 2) / mass.sum()

    def from_normals(z):
        t = np.interp(special.ndtr(z[:, -1:]), cdf, grid)
        variance, mean, precision = given(t)
        mu, tau = mean + z[:, -2:-1] / np.sqrt(precision), np.exp(t)
        eta = tau * (y - mu) / variance + z[:, :8] * sigma / np.sqrt(variance)
        return np.hstack([mu + tau * eta if centred else eta, mu, t])

    def log_density(x):
        effects, mu, t = x[:, :8], x[:, 8:9], x[:, 9:]
        theta = effects if centred else mu + np.exp(t) * effects
        prior = log_normal_pdf(effects - mu, t) if centred else log_normal_pdf(effects)
        terms = prior + log_normal_pdf(y - theta, np.log(sigma))
        return terms.sum(axis=1) + log_prior(mu[:, 0], t[:, 0])

    return Target(10, from_normals, log_density, np.log(mass.sum()))


def two_modes(gap):
    """In the plane: weights 0.7 and 0.3, `gap` standard deviations apart."""

    def log_density(x):
        modes = np.log([0.7, 0.3]) + log_normal_pdf(x[:, :1] - [0, gap])
        return np.logaddexp(*modes.T) + log_normal_pdf(x[:, 1])

    def from_normals(z):
        return np.column_stack([z[:, 0] + gap * (special.ndtr(z[:, 2]) > 0.7), z[:, 1]])

    return Target(3, from_normals, log_density)


def product(*targets):
    """Independent blocks, side by side."""
    cuts = np.cumsum([target.normals for target in targets])
    dims = np.cumsum([target.draws(0, length=1).shape[2] for target in targets])

    def from_normals(z):
        blocks = np.split(z, cuts[:-1], axis=1)
        return np.hstack([t.from_normals(b) for t, b in zip(targets, blocks, strict=True)])

    def log_density(x):
        blocks = np.split(x, dims[:-1], axis=1)
        return sum(t.log_density(b) for t, b in zip(targets, blocks, strict=True))

    return Target(cuts[-1], from_normals, log_density, sum(t.log_evidence for t in targets))


def mixed(target):
    """`target` under a fixed dense linear map, which hides its axes."""
    dim = target.draws(0, length=1).shape[2]
    left, _, right = np.linalg.svd(np.random.default_rng(dim).standard_normal((dim, dim)))
    matrix = left * np.geomspace(0.3, 1 / 0.3, dim) @ right  # of determinant ±1
    inverse = np.linalg.inv(matrix)
    return replace(
        target,
        from_normals=lambda z: target.from_normals(z) @ matrix,
        log_density=lambda x: target.log_density(x @ inverse),
    )


def softplus(target):
    """`target` with each coordinate y written as log(1 + e^y): positive and skewed."""

    def log_density(x):
        inside = (x > 0).all(axis=1)
        x = np.where(x > 0, x, 1.0)
        log_slope = -np.log(-np.expm1(-x))
        return np.where(inside, target.log_density(x - log_slope) + log_slope.sum(axis=1), -np.inf)

    return replace(
        target,
        from_normals=lambda z: np.logaddexp(0, target.from_normals(z)),
        log_density=log_density,
    )


def correlated_normal(dim, correlation=0.6, mean=0.0):
    """With the same correlation between any two coordinates."""
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(dim))
    inverse = np.linalg.inv(root)
    return Target(
        dim,
        lambda z: mean + z @ root.T,
        lambda x: log_normal_pdf((x - mean) @ inverse.T).sum(axis=1),
        np.log(root.diagonal()).sum(),
    )


#: Targets like the posteriors that darkbayes meets, and two that test the dimension.
STANDARD = {
    "location-scale-16": location_scale(16),
    "location-scale-2": location_scale(2),
    "student-5": student(5, 3),
    "log-gamma-10": log_gamma(10),
    "log-gamma-50": log_gamma(50),
}

#: Other shapes. The number in a name is the dimension.
FURTHER = {
    "normal-1": normal(1),
    "log-gamma-1": log_gamma(1, 0.5),
    "cauchy-1": student(1, 1),
    "training-pair-2": product(normal(1), log_gamma(1, 0.5)),
    "shoulder-2": two_modes(2.5),
    "banana-2": banana(2),
    "banana-10": banana(10),
    "mixed-banana-2": mixed(banana(2)),
    "mixed-banana-6": mixed(banana(6, 0.5)),
    "rosenbrock-5": rosenbrock(5),
    "regression-6": regression(5, 6),
    "regression-21": regression(20, 10),
    "mixed-funnel-5": mixed(funnel(5)),
    "funnel-10": funnel(10),
    "funnel-30": funnel(30),
    "skew-normal-5": skew_normal(5),
    "skew-normal-30": skew_normal(30),
    "dirichlet-8": dirichlet(8),
    "dirichlet-25": dirichlet(25, 5),
    "dirichlet-50": dirichlet(50, 5),
    "schools-centred-10": eight_schools(centred=True),
    "schools-10": eight_schools(centred=False),
    "copula-8": softplus(correlated_normal(8, mean=1.0)),
    "students-10": product(*[student(1, 4)] * 10),
    "mixed-students-6": mixed(product(*[student(1, 4)] * 6)),
    "mixed-log-gamma-10": mixed(log_gamma(10)),
    "mixed-log-gamma-30": mixed(log_gamma(30)),
    "mixed-student-20": mixed(student(20, 5)),
    "mixed-normal-50": mixed(normal(50)),
}

TARGETS = STANDARD | FURTHER
