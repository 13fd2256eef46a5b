"""The paper's Theorems 1 and 2 as they are written: dense matrices, and `quad` for each integral.

This is what a careful reader would type, and what the benchmarks measure against. It shares no
code with darkbayes, so the tests use it as an outside reference too.
"""

import itertools
import math

import numpy as np
from scipy.integrate import quad


def _quadratic_form(x, covariance):
    """xᵀQx and 1ᵀC⁻¹1."""
    inverse, one = np.linalg.inv(covariance), np.ones(len(x))
    precision = one @ inverse @ one
    q = inverse - np.outer(inverse @ one, one @ inverse) / precision
    return x @ q @ x, precision


def location_scale(x, covariance):
    """m(x | location-scale)."""
    k = (len(x) - 1) / 2
    chi_squared, precision = _quadratic_form(x, covariance)
    root = math.sqrt(np.linalg.det(covariance) * precision)
    return math.gamma(k) * (math.pi * chi_squared) ** -k / (2 * root)


def random_effects(x, covariance, full_covariance):
    """m(x | random effects), under the reference prior of the full sample."""

    def integrand(tau):
        total = covariance + tau**2 * np.eye(len(x))
        chi_squared, precision = _quadratic_form(x, total)
        inverse = np.linalg.inv(full_covariance + tau**2 * np.eye(len(full_covariance)))
        prior = math.sqrt(tau**2 * np.trace(inverse @ inverse))
        root = math.sqrt((2 * math.pi) ** (len(x) - 1) * np.linalg.det(total) * precision)
        return math.exp(-chi_squared / 2) / root * prior

    return quad(integrand, 0, np.inf, epsabs=0)[0]


def log_ibfs(values, covariance):
    """The log IBF of each pair. The data are first centred and scaled, or `quad` misses them."""
    x, covariance = (values - values.mean()) / values.std(), covariance / values.var()

    def log_ratio(rows):
        part = x[rows], covariance[np.ix_(rows, rows)]
        return math.log(random_effects(*part, covariance) / location_scale(*part))

    whole = log_ratio(list(range(len(x))))
    pairs = itertools.combinations(range(len(x)), 2)
    return np.array([whole - log_ratio(list(pair)) for pair in pairs])
