"""Random effects: τ is a further uncertainty, added to each reported one in quadrature.

    x ~ N(Xβ, U + τ²I),    or, with degrees of freedom,    r_i = N(0, τ²) + u_i t with ν_i.

The second has no closed form. Given the gamma variable w behind the t (see `student_t`), it is
N(0, τ² + u²/w), and that is averaged over y = log w by the trapezoid rule. The integrand has a peak
near y = 0. For a residual too large for τ it has a second one, at the y that
makes u²/w large enough.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from darkbayes.core.types import Floats
from darkbayes.models import student_t
from darkbayes.models.model import BuiltinModel, NormalModel, Reported
from darkbayes.models.shape import TERM

# The nodes leave out e^−25 of the gamma distribution.
_DEPTH = 25.0
# The iterations that find the second peak. They are slow only where it is about to vanish.
_ROOT_STEPS = 12
# The most (point, node) combinations at once: a size that stays in the processor's cache.
_BLOCK = 2**15

# The engines take one rule of this many nodes across both peaks, which is good to 1e-6.
_ENGINE_NODES = 96

_STAN = f"""
real reach = 30 / dof + 7 / sqrt(dof);
real low = -reach - log1p(fmax(square(r) - (dof + 1) * square(tau), 0) / (dof * square(u)));
real width = (log1p(reach) - low) / {_ENGINE_NODES - 1};
vector[{_ENGINE_NODES}] y = low + width * linspaced_vector({_ENGINE_NODES}, 0, {_ENGINE_NODES - 1});
vector[{_ENGINE_NODES}] variance = square(tau) + square(u) * exp(-y);
return log_sum_exp((dof * (y - expm1(y)) - log(variance) - square(r) ./ variance) / 2)
       + log(width / sqrt(2 * pi())) + gamma_lpdf(1 | dof / 2, dof / 2);
"""


@functools.lru_cache(maxsize=256)
def _nodes(dof: float) -> tuple[Floats, float, float]:
    """The nodes y around the first peak, their step, and the log of the weights' sum there."""
    shape = dof / 2
    # The rule errs by |Γ(shape + 2πi/step)|/Γ(shape), which this step keeps below 1e-10.
    step = 1 / math.sqrt(8 + 1.4 * shape)
    reach = _DEPTH / shape + math.sqrt(2 * _DEPTH / shape)
    y = np.arange(-reach, math.log1p(reach) + step, step)
    y = y[_log_gamma_weight(y, dof) > -_DEPTH - 2]
    return y, step, math.log(np.exp(_log_gamma_weight(y, dof)).sum())


def _log_gamma_weight(y: Floats, dof: float) -> Floats:
    return dof / 2 * (y - np.expm1(y))


def _log_density(r: Floats, reported: Reported, tau: Floats, xp: Any) -> Floats:
    squared, added, dof = np.broadcast_arrays(
        (r / reported.u) ** 2, (tau / reported.u) ** 2, student_t.finite(reported.dof)
    )
    result = np.empty(squared.shape)
    for nu in np.unique(student_t.finite(reported.dof)).tolist():
        chosen = dof == nu
        result[chosen] = _standardised(squared[chosen], added[chosen], nu)
    return result - np.log(reported.u)


def _standardised(squared: Floats, added: Floats, dof: float) -> Floats:
    """log f at u = 1, for r² and τ²."""
    y, step, log_total = _nodes(dof)
    result = _log_sum(squared, added, y[None], dof)
    (outlying,) = np.nonzero(squared > dof / 100 * (1 + added))
    # At the second peak, s = 1/w is the largest root of s = 1 + (r²/ν)·s²/(τ² + s)².
    ratio, term = squared[outlying] / dof, added[outlying]
    peak = 1 + ratio
    for _ in range(_ROOT_STEPS):
        peak = 1 + ratio / (1 + term / peak) ** 2
    # The first peak has then moved too, so its nodes go on for as far again. The second's follow.
    count = len(y)
    onward = y - step * count
    wide = y[0] + step * np.arange(-(count // 2), count + count // 2)
    steps = np.rint(np.log(peak) / step).clip(min=2 * count + count // 2)
    for part in np.array_split(np.arange(len(outlying)), len(outlying) * len(wide) // _BLOCK + 1):
        at = outlying[part]
        for nodes in (onward[None], wide - step * steps[part, None]):
            result[at] = np.logaddexp(result[at], _log_sum(squared[at], added[at], nodes, dof))
    return result - log_total - math.log(2 * math.pi) / 2


def _log_sum(squared: Floats, added: Floats, y: Floats, dof: float) -> Floats:
    """log Σ_y weight·v^−½ exp(−r²/2v) at v = τ² + e^−y; `y` has one row, or one for each r."""
    result, block = np.empty(len(squared)), _BLOCK // y.shape[1] + 1
    log_weight, inflation = _log_gamma_weight(y, dof), np.exp(-y)
    for start in range(0, len(squared), block):
        part = slice(start, start + block)
        own = part if len(y) > 1 else slice(None)
        precision = 1 / (added[part, None] + inflation[own])
        terms = log_weight[own] - squared[part, None] / 2 * precision
        peak = terms.max(axis=1, keepdims=True)
        terms = np.exp(np.maximum(terms - peak, -500.0))
        result[part] = peak[:, 0] + np.log(np.einsum("ij,ij->i", terms, np.sqrt(precision)))
    return result


def _difference(d: Floats, first: Reported, second: Reported, tau: Floats) -> Floats:
    """For each pair, N(d; 0, 2τ² + u₁²/w₁ + u₂²/w₂) averaged over both w."""
    tau = np.broadcast_to(tau, (len(d), tau.shape[1]))
    result = np.empty(tau.shape)
    for i, gap in enumerate(d[:, 0].tolist()):
        (v1, w1), (v2, w2) = (_variances(e.u[i, 0], e.dof[i, 0], gap) for e in (first, second))
        log_weight = np.add.outer(w1, w2).ravel()
        variance = np.add.outer(v1, v2).ravel()
        # A node counts if it has weight, or if it is what could bring about so large a difference.
        need = log_weight - np.log(variance) / 2 - gap**2 / (2 * variance)
        kept = (log_weight > -_DEPTH) | (need > need.max() - _DEPTH)
        variance, log_weight = variance[kept], log_weight[kept]
        for part in np.array_split(
            np.arange(tau.shape[1]), tau.shape[1] * len(variance) // _BLOCK + 1
        ):
            precision = 1 / (variance + 2 * tau[i, part, None] ** 2)
            terms = log_weight - gap**2 / 2 * precision
            peak = terms.max(axis=1, keepdims=True, initial=-np.inf)
            terms = np.exp(np.maximum(terms - peak, -500.0))
            result[i, part] = peak[:, 0] + np.log(np.einsum("ij,ij->i", terms, np.sqrt(precision)))
    return result - math.log(2 * math.pi) / 2


def _variances(u: float, dof: float, residual: float) -> tuple[Floats, Floats]:
    """u²/w and its log weight, at nodes that reach the second peak for this residual."""
    nu = float(student_t.finite(dof))
    if dof == math.inf:
        return np.array([u**2]), np.zeros(1)
    y, step, log_total = _nodes(nu)
    more = min(math.ceil(math.log1p((residual / u) ** 2 / nu) / step), 4 * len(y))
    y = np.append(y[0] - step * np.arange(more, 0, -1), y)
    return u**2 * np.exp(-y), _log_gamma_weight(y, nu) - log_total


def _in_pymc(r: Any, reported: Reported, tau: Any, pm: Any, pt: Any) -> Any:
    r, u, dof = r[:, None], reported.u[:, None], reported.dof[:, None]
    reach = 30 / dof + 7 / pt.sqrt(dof)
    low = -reach - pt.log1p(pt.maximum(r**2 - (dof + 1) * tau**2, 0) / (dof * u**2))
    width = (pt.log1p(reach) - low) / (_ENGINE_NODES - 1)
    y = low + width * np.arange(float(_ENGINE_NODES))
    prior = pm.logp(pm.Gamma.dist(dof / 2, dof / 2), pt.exp(y)) + y + pt.log(width)
    given = pm.logp(pm.Normal.dist(0, pt.sqrt(tau**2 + u**2 * pt.exp(-y))), r)
    peak = pt.max(prior + given, axis=1, keepdims=True)
    return peak[:, 0] + pt.log(pt.sum(pt.exp(prior + given - peak), axis=1))


def _with_term(errors: Floats, reported: Reported, tau: float, rng: np.random.Generator) -> Floats:
    return errors + tau * rng.standard_normal(errors.shape)


RANDOM_EFFECTS = NormalModel.of(
    variance=lambda reported, tau: reported + tau**2,
    sampler=_with_term,
    with_dof=BuiltinModel(
        _log_density,
        name="random_effects",
        title="random effects",
        written="random-effects",
        kind=TERM,
        stan=_STAN,
        pymc=_in_pymc,
        sampler=lambda errors, reported, tau, rng: _with_term(
            student_t.from_normal(errors, reported.dof, rng), reported, tau, rng
        ),
        difference=_difference,
    ),
)
