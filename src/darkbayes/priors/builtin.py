"""The built-in priors. To add one, write one function here under `@_builtin`.

Each function is told what kind of τ it is for, takes the prior's parameters, and gives the density
in Python and in Stan. A `scale` of None stands for the typical uncertainty s₀, which is 1 where τ
is a factor.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from darkbayes.core.errors import InputError
from darkbayes.priors.prior import BuiltinPrior, PowerLaw, Prior, PriorTarget
from darkbayes.priors.spectrum import Spectrum

Factory = Callable[..., Prior]

#: Every built-in prior by name.
BUILTIN: dict[str, Factory] = {}

#: In place of a Stan function: leave the program's own `log_prior`, the reference prior.
AS_WRITTEN = "// as written"


def _builtin(factory: Factory) -> Factory:
    BUILTIN[factory.__name__.replace("_", "-")] = factory
    return factory


@_builtin
def reference(target: PriorTarget, /) -> Prior:
    """Berger and Bernardo's: 1/τ for a factor, and τ √tr((U + τ²I)⁻²) for a term."""
    if target.is_factor:
        return BuiltinPrior(PowerLaw(-1), stan=AS_WRITTEN)
    return BuiltinPrior(lambda tau, u, xp: xp.log(tau) + u.log_trace(tau, 2) / 2, stan=AS_WRITTEN)


@_builtin
def jeffreys(target: PriorTarget, /) -> Prior:
    """1/τ^(p+1) for a factor; for a term, the reference prior times √det Xᵀ(U + τ²I)⁻¹X."""
    if target.is_factor:
        return power(target, -1 - target.coefficients)
    p = target.coefficients
    log_precision = (
        "log(dot_product(weight, w))"
        if p == 1
        else "2 * sum(log(diagonal(cholesky_decompose(\n"
        "  crossprod(diag_pre_multiply(sqrt(w), design))))))"
    )
    return BuiltinPrior(
        lambda tau, u, xp: xp.log(tau) + (u.log_trace(tau, 2) + u.log_precision(tau)) / 2,
        stan="vector[size(lambda)] w = inv(lambda / square(typical) + square(tau / typical));\n"
        f"return log(tau) + (log(dot_self(w)) + {log_precision}) / 2 - {2 + p} * log(typical);",
    )


@_builtin
def uniform(target: PriorTarget, /) -> Prior:
    """Flat in τ."""
    return power(target, 0)


@_builtin
def power(target: PriorTarget, /, a: float) -> Prior:
    """τ^a."""
    return BuiltinPrior(PowerLaw(a), stan=f"return {float(a)!r} * log(tau);")


@_builtin
def berger_deely(target: PriorTarget, /) -> Prior:
    """τ over the geometric mean of the total variances; that is 1/τ for a factor."""
    if target.is_factor:
        return power(target, -1)
    return BuiltinPrior(
        lambda tau, u, xp: xp.log(tau) - u.log_det(tau) / u.n,
        stan="return log(tau) - mean(log(lambda + square(tau)));",
    )


@_builtin
def at_least_one(target: PriorTarget, /) -> Prior:
    """The reference priors, with τ ≥ 1 for a factor: uncertainties never shrink."""
    prior = reference(target)
    return dataclasses.replace(prior, lower=1.0) if target.is_factor else prior


@_builtin
def half_normal(target: PriorTarget, /, scale: float | None = None) -> Prior:
    """τ/scale is the size of a standard normal variable."""
    constant = math.log(2 / math.pi) / 2
    return _scaled(scale, lambda r, xp: constant - r**2 / 2, stan="log(2) + normal_lpdf(r | 0, 1)")


@_builtin
def half_cauchy(target: PriorTarget, /, scale: float | None = None) -> Prior:
    """τ/scale is the size of a standard Cauchy variable."""
    return half_t(target, scale, df=1)


@_builtin
def half_t(target: PriorTarget, /, scale: float | None = None, df: float = 3) -> Prior:
    """τ/scale is the size of a Student t variable with df degrees of freedom."""
    _require_between("df", df, 0.01, 1e6)
    constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) + math.log(4 / math.pi / df) / 2
    return _scaled(
        scale,
        lambda r, xp: constant - (df + 1) / 2 * xp.log1p(r**2 / df),
        stan=f"log(2) + student_t_lpdf(r | {float(df)!r}, 0, 1)",
    )


@_builtin
def log_normal(target: PriorTarget, /, scale: float | None = None, sigma: float = 1) -> Prior:
    """log(τ/scale) is normal with standard deviation sigma."""
    _require_between("sigma", sigma, 0.001, 4)
    constant = -math.log(2 * math.pi * sigma**2) / 2
    return _scaled(
        scale,
        lambda r, xp: constant - xp.log(r) - (xp.log(r) / sigma) ** 2 / 2,
        stan=f"lognormal_lpdf(r | 0, {float(sigma)!r})",
    )


@_builtin
def dumouchel(target: PriorTarget, /, scale: float | None = None) -> Prior:
    """scale/(scale + τ)²."""
    return _scaled(scale, lambda r, xp: -2 * xp.log1p(r), stan="-2 * log1p(r)")


@_builtin
def uniform_shrinkage(target: PriorTarget, /, scale: float | None = None) -> Prior:
    """Uniform in the shrinkage scale²/(scale² + τ²)."""
    return _scaled(
        scale,
        lambda r, xp: xp.log(2 * r) - 2 * xp.log1p(r**2),
        stan="log(2 * r) - 2 * log1p(square(r))",
    )


def _scaled(scale: float | None, standard: Callable[[Any, Any], Any], *, stan: str) -> Prior:
    """The prior under which r = τ/scale has the log density `standard`."""
    if scale is not None:
        _require_between("scale", scale, 1e-100, 1e100)

    def log_density(tau: Any, u: Spectrum, xp: Any) -> Any:
        unit = u.typical if scale is None else np.float64(scale)
        return standard(tau / unit, xp) - xp.log(unit)

    unit = "typical" if scale is None else repr(float(scale))
    return BuiltinPrior(
        log_density,
        stan=f"real r = tau / {unit};\nreturn {stan} - log({unit});",
        span=None if scale is None else (scale, scale),
    )


def _require_between(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"The prior's {name} is {value:g}. Give one from {low:g} to {high:g}.")
