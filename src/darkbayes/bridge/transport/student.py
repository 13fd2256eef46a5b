"""The spherical Student t, as a function of the squared radius r² and of ξ = 1/ν."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from darkbayes.core.types import Floats

#: The range of ξ: from a normal in all but name, to a Cauchy.
LIGHTEST, HEAVIEST = 1e-5, 1.0


def log_density(r2: Floats, dim: int, xi: float) -> Floats:
    """log Γ((ν + d)/2) − log Γ(ν/2) − (d/2) log νπ − ((ν + d)/2) log(1 + r²/ν)."""
    nu = 1 / xi
    log_gamma_ratio = math.lgamma(dim / 2) - float(special.betaln(nu / 2, dim / 2))
    return log_gamma_ratio - dim / 2 * math.log(nu * math.pi) - (nu + dim) / 2 * np.log1p(r2 * xi)


def precision(r2: Floats, dim: int, xi: float) -> Floats:
    """(ν + d) / (ν + r²): the gradient of the log density at z is −z times this."""
    return (1 + dim * xi) / (1 + r2 * xi)


def tail_score(r2: Floats, dim: int, xi: float) -> Floats:
    """The derivative of the log density by ξ."""
    nu = 1 / xi
    r2 = r2.astype(np.float64)  # the terms cancel to order ξ²
    constant = special.digamma((nu + dim) / 2) - special.digamma(nu / 2) - dim * xi
    return -(nu**2) / 2 * (constant - np.log1p(r2 * xi) + precision(r2, dim, xi) * r2 * xi)


def from_uniforms(u: Floats, xi: float) -> Floats:
    """Points (dim, …) from uniforms (dim + 1, …): normals over √(χ²_ν / ν), by inverse CDFs."""
    return special.ndtri(u[:-1]) / np.sqrt(2 * xi * special.gammaincinv(0.5 / xi, u[-1]))
