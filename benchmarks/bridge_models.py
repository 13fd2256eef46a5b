"""Hierarchical models of any size, as Stan programs with simulated data and known evidences.

A model is named FAMILY-FORM-PARAMETERS, as in poisson-centred-100. Its centred form has
informative groups and its non-centred form has weak ones, since that is where NUTS can sample each.

The evidence owes nothing to the draws, to Stan or to bridge sampling. The effects of each group
are integrated out in closed form or by the trapezoid rule, and the few shared parameters that
remain are integrated with Sobol points. `Model.evidence` gives the error of that last step.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

#: The trapezoid rule for a standard normal effect. Its error is below 1e-11 for a likelihood that
#: is at least 0.12 wide.
NODES, STEP = np.linspace(-7, 7, 141, retstep=True)
LOG_WEIGHTS = stats.norm.logpdf(NODES) + np.log(STEP)

PROGRAM = """
data {{ int J; int N; {data} }}
parameters {{ {parameters} }}
model {{ {model} }}
"""


@dataclass(frozen=True)
class Model:
    """A program, its data, and the log density of its `shared` parameters, (m, shared) -> (m,)."""

    code: str
    data: dict
    shared: int
    log_marginal: Callable

    def evidence(self):
        """log Z and its standard error, by importance sampling with Student t margins."""

        def energy(h):
            return -self.log_marginal(h[None])[0]

        mean = optimize.minimize(energy, np.zeros(self.shared), bounds=[(-4, 4)] * self.shared).x
        hessian = optimize.approx_fprime(
            mean, lambda h: optimize.approx_fprime(h, energy, 1e-4), 1e-4
        )
        covariance = np.linalg.inv(hessian)
        rng = np.random.default_rng(0)
        for _ in range(3):
            points, log_weights = self._weighted_points(mean, covariance, rng)
            weights = special.softmax(log_weights)
            mean, covariance = weights @ points, np.cov(points.T, aweights=weights)
        estimates = [
            special.logsumexp(self._weighted_points(mean, covariance, rng)[1]) for _ in range(12)
        ]
        return special.logsumexp(estimates) - np.log(len(estimates)), stats.sem(estimates)

    def _weighted_points(self, mean, covariance, rng):
        margin, root = stats.t(max(self.shared, 5)), np.linalg.cholesky(covariance)
        # Few groups leave the shared parameters far from normal, but are quick to integrate.
        count = 4096 if self.data["J"] < 50 else 512 if self.shared < 4 else 2048
        z = margin.ppf(stats.qmc.Sobol(self.shared, bits=50, rng=rng).random(count))
        z = np.vstack([z, -z])
        points = mean + z @ root.T
        log_p = np.concatenate([self.log_marginal(part) for part in np.split(points, 64)])
        log_q = margin.logpdf(z).sum(axis=1) - np.log(root.diagonal()).sum()
        # Dividing by the same points' integral of a normal density removes most of their error.
        log_one = special.logsumexp(
            stats.multivariate_normal(mean, covariance).logpdf(points) - log_q
        )
        return points, log_p - log_q - log_one


def log_half_normal(log_scale):
    """The density of the log of a standard half-normal variable."""
    return stats.halfnorm.logpdf(np.exp(log_scale)) + log_scale


def intercepts(centred, *, data, parameters="", model):
    """A program in which theta[j] ~ normal(mu, tau)."""
    prior = "normal_lpdf(effect | mu, tau)" if centred else "std_normal_lpdf(effect)"
    return PROGRAM.format(
        data=data,
        parameters=f"vector[J] effect; real mu; real<lower=0> tau; {parameters}",
        model=f"""
            vector[J] theta = {"effect" if centred else "mu + tau * effect"};
            target += {prior} + normal_lpdf(mu | 0, 2) + std_normal_lpdf(tau) + log(2);
            {model}""",
    )


def gaussian(dim, centred, rng):
    """Groups of one to eight observations, with an unknown noise sigma."""
    groups = dim - 3
    sizes = rng.integers(1, 9, groups)
    group = np.repeat(np.arange(groups), sizes)
    y = rng.normal(1, 1 if centred else 0.5, groups)[group] + rng.standard_normal(len(group))
    means = np.bincount(group, y) / sizes
    within = ((y - means[group]) ** 2).sum()

    def log_marginal(h):
        mu, log_tau, log_sigma = h.T
        variance = np.exp(2 * log_tau[:, None]) + np.exp(2 * log_sigma[:, None]) / sizes
        between = stats.norm.logpdf(means, mu[:, None], np.sqrt(variance)) - np.log(sizes) / 2
        rest = (len(y) - groups) * (log_sigma + np.log(2 * np.pi) / 2)
        prior = stats.norm.logpdf(mu, 0, 2) + log_half_normal(log_tau) + log_half_normal(log_sigma)
        return prior + between.sum(axis=1) - rest - within * np.exp(-2 * log_sigma) / 2

    code = intercepts(
        centred,
        data="array[N] int group; vector[N] y;",
        parameters="real<lower=0> sigma;",
        model="target += normal_lpdf(y | theta[group], sigma) + std_normal_lpdf(sigma) + log(2);",
    )
    return Model(code, {"J": groups, "N": len(y), "group": group + 1, "y": y}, 3, log_marginal)


def counts(likelihood, log_likelihood, simulate):
    """A family with one count y for each group, of a known size, and a treatment x."""

    def family(dim, centred, rng):
        groups = dim - 3
        x = rng.integers(2, size=groups) - 0.5
        size = rng.integers(1, 4, groups) * (8 if centred else 3)
        y = simulate(rng, size, rng.normal(-0.5, 0.8 if centred else 0.6, groups) + 0.5 * x)
        kinds, repeats = np.unique([y, size, x], axis=1, return_counts=True)

        def log_marginal(h):
            mu, log_tau, beta = h.T[..., None, None]
            y, size, x = kinds[..., None]
            terms = log_likelihood(y, size, mu + np.exp(log_tau) * NODES + beta * x)
            prior = stats.norm.logpdf(h[:, ::2], 0, 2).sum(axis=1) + log_half_normal(h[:, 1])
            return prior + special.logsumexp(terms + LOG_WEIGHTS, axis=2) @ repeats

        code = intercepts(
            centred,
            data="array[J] int y; array[J] int n; vector[J] log_n; vector[J] x;",
            parameters="real beta;",
            model=f"target += {likelihood} + normal_lpdf(beta | 0, 2);",
        )
        data = {"J": groups, "N": groups, "y": y, "n": size, "log_n": np.log(size), "x": x}
        return Model(code, data, 3, log_marginal)

    return family


poisson = counts(
    "poisson_log_lpmf(y | log_n + theta + beta * x)",
    lambda y, n, eta: y * (eta + np.log(n)) - n * np.exp(eta.clip(max=99)) - special.gammaln(y + 1),
    lambda rng, n, eta: rng.poisson(n * np.exp(eta)),
)

binomial = counts(
    "binomial_logit_lpmf(y | n, theta + beta * x)",
    lambda y, n, eta: np.log(special.binom(n, y)) + y * eta - n * np.logaddexp(0, eta),
    lambda rng, n, eta: rng.binomial(n, special.expit(eta)),
)


def slopes(dim, centred, rng):
    """An intercept and a slope for each group, correlated under an LKJ(2) prior."""
    groups, size = (dim - 6) // 2, 10 if centred else 5
    x = rng.normal(0.5, 1, (groups, size))
    design = np.stack([np.ones_like(x), x], axis=2)
    spread = np.array([[1, 0.3], [0.3, 0.64]]) * (1 if centred else 0.5)
    y = np.einsum("jni,ji->jn", design, rng.multivariate_normal([1, -1], spread, groups))
    y += rng.standard_normal(y.shape)
    inverse = np.linalg.inv(design.mT @ design)
    fitted = np.einsum("jik,jnk,jn->ji", inverse, design, y)
    within = ((y - np.einsum("jni,ji->jn", design, fitted)) ** 2).sum()

    def log_marginal(h):
        mu, tau, log_sigma, rho = h[:, :2], np.exp(h[:, 2:4]), h[:, 4], np.tanh(h[:, 5])
        noise = np.exp(2 * log_sigma)[:, None]
        a, b = (tau[:, i, None] ** 2 + noise * inverse[:, i, i] for i in range(2))
        c = (rho * tau.prod(axis=1))[:, None] + noise * inverse[:, 0, 1]
        r, s = (fitted[:, i] - mu[:, i, None] for i in range(2))
        det = a * b - c**2
        between = (b * r**2 - 2 * c * r * s + a * s**2) / det + np.log(det / np.linalg.det(inverse))
        rest = (y.size - 2 * groups) * 2 * log_sigma + within / noise[:, 0]
        prior = stats.norm.logpdf(mu, 0, 2).sum(axis=1) + log_half_normal(h[:, 2:5]).sum(axis=1)
        prior += np.log(0.75) - 4 * np.log(np.cosh(h[:, 5]))  # ¾ (1 − ρ²), and the Jacobian
        return prior - (between.sum(axis=1) + rest + y.size * np.log(2 * np.pi)) / 2

    effects = (
        """vector[J] a = u; vector[J] b = v;
        target += normal_lpdf(a | mu[1], tau[1]);
        target += normal_lpdf(b | mu[2] + L[2, 1] * tau[2] / tau[1] * (a - mu[1]),
                                  tau[2] * L[2, 2]);"""
        if centred
        else """vector[J] a = mu[1] + tau[1] * u;
        vector[J] b = mu[2] + tau[2] * (L[2, 1] * u + L[2, 2] * v);
        target += std_normal_lpdf(u) + std_normal_lpdf(v);"""
    )
    code = PROGRAM.format(
        data="array[N] int group; vector[N] x; vector[N] y;",
        parameters="""vector[J] u; vector[J] v; vector[2] mu; vector<lower=0>[2] tau;
            real<lower=0> sigma; cholesky_factor_corr[2] L;""",
        model=f"""{effects}
            target += normal_lpdf(mu | 0, 2) + lkj_corr_cholesky_lpdf(L | 2);
            target += std_normal_lpdf(tau) + std_normal_lpdf(sigma) + 3 * log(2);
            target += normal_lpdf(y | a[group] + b[group] .* x, sigma);""",
    )
    group = np.repeat(np.arange(groups) + 1, size)
    data = {"J": groups, "N": y.size, "group": group, "x": x.ravel(), "y": y.ravel()}
    return Model(code, data, 6, log_marginal)


def items(dim, centred, rng):
    """The two-parameter logistic model of item response, with eight items."""
    count = 8
    people = dim - 2 * count - 2
    ability = rng.normal(0, 1.5 if centred else 1, (people, 1))
    chance = special.expit(rng.lognormal(0, 0.3, count) * (ability - rng.normal(0, 1, count)))
    y = rng.binomial(1, chance)
    patterns, repeats = np.unique(y, axis=0, return_counts=True)

    def log_marginal(h):
        mu, log_tau, log_a, b = np.split(h, [1, 2, 2 + count], axis=1)
        theta = mu + np.exp(log_tau) * NODES
        eta = np.exp(log_a)[..., None] * (theta[:, None] - b[..., None])
        terms = patterns @ eta - np.logaddexp(0, eta).sum(axis=1, keepdims=True)
        prior = stats.norm.logpdf(log_a, 0, 0.3).sum(axis=1) + stats.norm.logpdf(b).sum(axis=1)
        prior += stats.norm.logpdf(mu[:, 0], 0, 2) + log_half_normal(log_tau[:, 0])
        return prior + special.logsumexp(terms + LOG_WEIGHTS, axis=2) @ repeats

    code = intercepts(
        centred,
        data="array[N, J] int y;",
        parameters="vector<lower=0>[N] a; vector[N] b;",
        model="""target += lognormal_lpdf(a | 0, 0.3) + std_normal_lpdf(b);
            for (i in 1:N) target += bernoulli_logit_lpmf(y[i] | a[i] * (theta - b[i]));""",
    )
    return Model(code, {"J": people, "N": count, "y": y.T}, 2 + 2 * count, log_marginal)


FAMILIES = {
    "gaussian": gaussian,
    "poisson": poisson,
    "binomial": binomial,
    "slopes": slopes,
    "items": items,
}


def model(name):
    """The model FAMILY-centred-PARAMETERS or FAMILY-noncentred-PARAMETERS."""
    family, form, dim = name.split("-")
    centred = {"centred": True, "noncentred": False}[form]
    return FAMILIES[family](int(dim), centred, np.random.default_rng(int(dim)))
