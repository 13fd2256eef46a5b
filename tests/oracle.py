"""The paper's matrix formulas, as printed, to judge darkbayes by. Nothing here comes from it."""

import itertools
import json
import math
from pathlib import Path

import mpmath as mp
import numpy as np
from scipy import integrate, stats

LS, RE = "location_scale", "random_effects"


def stored(name):
    """Outside reference values; each file states its origin."""
    return json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())["sets"]


def exact_log_marginals(x, covariance, rows):
    """Theorems 1 and 2 under the reference priors, in 40-digit arithmetic."""
    with mp.workdps(40):
        full, m = mp.matrix(covariance.tolist()), len(rows)
        u = mp.matrix([[full[i, j] for j in rows] for i in rows])
        y, one = mp.matrix([mp.mpf(float(x[i])) for i in rows]), mp.ones(m, 1)

        def parts(c):
            w = c**-1
            precision = (one.T * w * one)[0]
            return mp.det(c), precision, (y.T * w * y)[0] - (one.T * w * y)[0] ** 2 / precision

        det, precision, q = parts(u)
        k = mp.mpf(m - 1) / 2
        scaled = mp.gamma(k) * (mp.pi * q) ** -k / (2 * mp.sqrt(det * precision))
        spectrum = mp.eigsy(full, eigvals_only=True)

        def integrand(t):
            tau = mp.exp(t)
            det, precision, q = parts(u + tau**2 * mp.eye(m))
            prior = tau * mp.sqrt(sum((value + tau**2) ** -2 for value in spectrum))
            return (2 * mp.pi) ** -k / mp.sqrt(det * precision) * mp.exp(-q / 2) * prior * tau

        low = float(mp.log(min(spectrum)) / 2)
        high = max(float(mp.log(max(spectrum)) / 2), math.log(np.ptp(x)))
        inner = np.linspace(low - 2, high + 2, math.ceil((high - low + 4) / 1.5))
        points = [low - 17, low - 6, *inner, high + 6, high + 14, high + 32]
        nodes, weights = np.polynomial.legendre.leggauss(18)
        added = sum(
            w * (b - a) / 2 * integrand(mp.mpf((a + b) / 2 + z * (b - a) / 2))
            for a, b in itertools.pairwise(points)
            for z, w in zip(nodes, weights, strict=True)
        )
        return {LS: float(mp.log(scaled)), RE: float(mp.log(added))}


def prior_density(name, model, covariance):
    """π(τ) from its textbook formula, for an array of τ."""
    n = len(covariance)
    s = 1.0 if model == LS else math.sqrt(n / np.sum(1 / covariance.diagonal()))

    def total(tau):
        return covariance + tau[:, None, None] ** 2 * np.eye(n)

    def reference(tau):
        if model == LS:
            return 1 / tau
        w = np.linalg.inv(total(tau))
        return tau * np.sqrt(np.trace(w @ w, axis1=1, axis2=2))

    def jeffreys(tau):
        if model == LS:
            return tau**-2.0
        return reference(tau) * np.sqrt(np.linalg.inv(total(tau)).sum(axis=(1, 2)))

    def berger_deely(tau):
        return 1 / tau if model == LS else tau * np.exp(-np.linalg.slogdet(total(tau))[1] / n)

    return {
        "reference": reference,
        "at-least-one": reference,
        "jeffreys": jeffreys,
        "berger-deely": berger_deely,
        "uniform": np.ones_like,
        "power:-0.5": lambda tau: tau**-0.5,
        "half-normal": stats.halfnorm(scale=s).pdf,
        "half-cauchy": stats.halfcauchy(scale=s).pdf,
        "half-t": lambda tau: 2 * stats.t(3, scale=s).pdf(tau),
        "log-normal": stats.lognorm(1, scale=s).pdf,
        "dumouchel": lambda tau: s / (s + tau) ** 2,
        "uniform-shrinkage": lambda tau: 2 * tau * s**2 / (s**2 + tau**2) ** 2,
    }[name]


def given_tau(model, x, covariance, tau, fraction=1.0):
    """For each τ: ∫ f^b dμ, and the mean and variance of μ."""
    m, t2, b = len(x), tau[:, None, None] ** 2, fraction
    c = t2 * covariance if model == LS else covariance + t2 * np.eye(m)
    w = np.linalg.inv(c)
    precision = w.sum(axis=(1, 2))
    mean = (w @ (x - x[0])).sum(axis=1) / precision
    residual = x - x[0] - mean[:, None]
    q = np.einsum("ki,kij,kj->k", residual, w, residual)
    log_density = -0.5 * (m * math.log(2 * math.pi) + np.linalg.slogdet(c)[1] + q)
    return (
        np.exp(b * log_density) * np.sqrt(2 * np.pi / (b * precision)),
        x[0] + mean,
        1 / precision,
    )


def tau_rule(lower=0.0, upper=None):
    """Gauss-Legendre panels in log τ, for data of order 1."""
    first, last = math.log(lower) if lower else -60, math.log(upper) if upper else 60
    inner = np.concatenate([np.arange(-60, -10, 2), np.arange(-10, 8, 0.25), np.arange(8, 60, 2)])
    edges = np.array([first, *inner[(inner > first) & (inner < last)], last])
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    tau = np.exp(edges[:-1, None] + half * (1 + nodes)).ravel()
    return tau, tau * (half * weights).ravel()


class Model:
    """One model under one prior, integrated by brute force."""

    def __init__(self, model, data, prior, lower=0.0, upper=None):
        self.model, self.x, self.covariance = model, data.values, data.covariance
        if (prior, model) == ("at-least-one", LS):
            lower = 1.0
        density = prior if callable(prior) else prior_density(prior, model, self.covariance)
        self.tau, weights = tau_rule(lower, upper)
        self.weights = weights * density(self.tau)

    def log_marginal(self, rows=None, fraction=1.0, values=None):
        rows = list(range(len(self.x)) if rows is None else rows)
        x = self.x[rows] if values is None else values
        part = self.covariance[np.ix_(rows, rows)]
        return math.log(self.weights @ given_tau(self.model, x, part, self.tau, fraction)[0])

    def posterior(self):
        """The probability of each node, and the mean and variance of μ there."""
        likelihood, mean, variance = given_tau(self.model, self.x, self.covariance, self.tau)
        return self.weights * likelihood / (self.weights @ likelihood), mean, variance


def expected_over_normal(function, sd):
    """E f(|d|) for d ~ N(0, sd²), where f may have a logarithmic pole at 0."""

    def integrand(root):
        return 4 * root**3 * 2 * stats.norm.pdf(root**4) * function(sd * root**4)

    return integrate.fixed_quad(np.vectorize(integrand), 0, 1.7, n=40)[0]
