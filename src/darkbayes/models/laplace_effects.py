"""Laplace effects: random effects with heavy tails, as in NIST's Decision Tree.

    r_i = a Laplace variable of standard deviation τ, plus N(0, u_i²).

With z = |r|/u, a = √2·u/τ and E(y) = exp(y²/2) erfc(y/√2), the density is

    f = a/(4u) · exp(−z²/2) · [E(a − z) + E(a + z)].

The difference of two residuals has the same form, with u² = u_i² + u_j², the factor a/(8u), and
E(y) + aG(y) in place of E(y), where G(y) = √(2/π) − yE(y). For y < 0, E overflows. There
E(y) = 2 exp(y²/2) − E(−y), and the large factor is kept as a logarithm.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from darkbayes.core.types import Floats
from darkbayes.models.model import BuiltinModel, Reported
from darkbayes.models.shape import TERM

_ROOT_2 = math.sqrt(2)
# Beyond this, the two terms of G cancel to 12 digits, and its series is good to 13.
_SERIES_FROM = 50.0

# Stan has no scaled erfc. Where erfc would underflow, its series is good to 1e-9.
_STAN = """
real a = sqrt2() * u / tau;
real z = abs(r) / u;
vector[2] y = [a - z, a + z]';
vector[2] terms;  // log E(y) - z^2 / 2
for (k in 1:2) {
  if (y[k] < 25) {
    terms[k] = log(erfc(y[k] / sqrt2())) + a * (y[k] - a / 2);
  } else {
    real h = inv_square(y[k]);
    terms[k] = log1m(h * (1 - 3 * h * (1 - 5 * h))) - log(y[k] * sqrt(pi() / 2)) - square(z) / 2;
  }
}
return log(a / (4 * u)) + log_sum_exp(terms);
"""


def laplace_effects() -> BuiltinModel:
    """The model, which has no parameter to choose."""
    return BuiltinModel(
        _log_density,
        name="laplace_effects",
        title="Laplace effects",
        written="laplace-effects",
        kind=TERM,
        stan=_STAN,
        pymc=_in_pymc,
        sampler=lambda errors, _, tau, rng: errors + rng.laplace(0, tau / _ROOT_2, errors.shape),
        difference=_difference,
    )


def _log_density(r: Floats, reported: Reported, tau: Floats, xp: Any) -> Floats:
    a, z = _ROOT_2 * reported.u / tau, np.abs(r) / reported.u
    near, far = _scaled_erfc(np.abs(a - z)), _scaled_erfc(a + z)
    return np.log(a / (4 * reported.u)) + _log_bracket(a, z, far + near, far - near, 2.0)


def _difference(d: Floats, first: Reported, second: Reported, tau: Floats) -> Floats:
    u = np.hypot(first.u, second.u)
    a, z = _ROOT_2 * u / tau, np.abs(d) / u
    gap = np.abs(a - z)
    near, far = _scaled_erfc(gap), _scaled_erfc(a + z)
    common = far + a * (_remainder(gap, near) + _remainder(a + z, far))
    return np.log(a / (8 * u)) + _log_bracket(a, z, common + near, common - near, 2 + 2 * a * gap)


def _log_bracket(a: Floats, z: Floats, inside: Floats, outside: Floats, lead: Any) -> Floats:
    """log exp(−z²/2)·inside if z ≤ a; else log [exp(a²/2 − az)·lead + exp(−z²/2)·outside]."""
    beyond = z > a
    small = np.exp(np.maximum(-((a - z) ** 2) / 2, -100.0))
    total = np.where(beyond, lead + small * outside, inside)
    return np.log(total) + np.where(beyond, a * (a / 2 - z), -(z**2) / 2)


def _scaled_erfc(y: Floats) -> Floats:
    from scipy.special import erfcx

    return erfcx(y / _ROOT_2)


def _remainder(y: Floats, scaled_erfc: Floats) -> Floats:
    """G(y), from E(y)."""
    h, limit = np.maximum(y, _SERIES_FROM) ** -2, math.sqrt(2 / math.pi)
    series = h * (1 - 3 * h * (1 - 5 * h * (1 - 7 * h * (1 - 9 * h))))
    return np.where(y < _SERIES_FROM, limit - y * scaled_erfc, limit * series)


def _in_pymc(r: Any, reported: Reported, tau: Any, pm: Any, pt: Any) -> Any:
    """Each branch gets only arguments that it can take, or the gradient would be NaN."""
    a, z = pt.sqrt(2.0 * reported.u**2) / tau, pt.abs(r) / reported.u
    y, half = a - z, pt.sqrt(pt.constant(0.5, dtype="float64"))
    inside = pt.log(pt.erfcx(half * pt.maximum(y, 0))) - z**2 / 2
    outside = pt.log(1 + pt.erf(half * pt.maximum(-y, 0))) + a * (a / 2 - z)
    near, far = pt.switch(y > 0, inside, outside), pt.log(pt.erfcx(half * (a + z))) - z**2 / 2
    return pt.log(a / (4 * reported.u)) + near + pt.log1p(pt.exp(far - near))
