"""How well a model predicts each value from all the others.

With the coefficients and τ integrated out, the predictive distribution of x_i is

    p(x_i | x_(i)) = ∫∫ p(x_i | x_(i), β, τ) p(β, τ | x_(i)) dβ dτ,

and its p-value is twice the smaller of the masses on either side of the observed x_i. A value takes
no part in its own prediction, so it cannot hide by inflating τ. For location-scale under the
reference prior this is exactly Student's test of the deleted residual.

Under normal errors, let Q = C⁻¹ − C⁻¹X(XᵀC⁻¹X)⁻¹XᵀC⁻¹. Given τ, the prediction errs by
z_i = (Qx)_i/√Q_ii standard deviations, and has the density √Q_ii N(z_i; 0, 1). Dividing the whole
sample's posterior of τ by that gives the posterior without x_i, so nothing is fitted twice.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from darkbayes.analytic import estimators
from darkbayes.analytic.integrator import Integrator
from darkbayes.analytic.likelihood import LeastSquares
from darkbayes.analytic.marginals import Marginals
from darkbayes.analytic.normal import NormalIntegrator
from darkbayes.analytic.panels import PanelMixture
from darkbayes.analytic.posterior import JointPosterior
from darkbayes.analytic.subsets import Subsets
from darkbayes.core.errors import InputError
from darkbayes.core.types import Floats, Ints
from darkbayes.models import shape
from darkbayes.models.model import Model, Reported

# Only the values with the largest deleted residuals are examined: this many under normal errors.
# Where each needs a fit of its own, it is the first number, and more only while they fail.
_EXAMINED, _REFITTED, _MOST_REFITTED = 50, 3, 10

# A p-value needs few digits: a τ that lies this many e-folds below the peak does not count, and a
# posterior that covers this many nodes is resolved.
_DEPTH, _FEWEST_NODES = 25.0, 16

# If Q_ii is less than this share of (C⁻¹)_ii, the value alone determines a coefficient.
_UNPREDICTABLE = 1e-12

# Where a density is tabulated, in units of its width: closely near the peak, and out to 10⁸.
_RESIDUALS = np.sinh(np.sinh(np.linspace(-3.7, 3.7, 370)))

# From the standard library, since `darkbayes ibf` does not wait for SciPy.
_erfc = np.frompyfunc(math.erfc, 1, 1)


def predictive_p_values(marginals: Marginals, model: str, alarm: float) -> dict[int, float]:
    """The p-values of the least well predicted values, by row. Those below `alarm` have failed.

    None is less than the p-value from the uncertainties as reported. Else two values that happen
    to be nearly tied would let a factor shrink until a third, which agrees with them, is blamed.
    """
    integrator, whole, rows = (
        marginals.integrators[model],
        marginals.rotated,
        np.arange(marginals.data.n),
    )
    reported = _deleted_residuals(marginals, rows, whole.eigenvalues, whole.at_zero)[0][0]
    is_normal = isinstance(integrator, NormalIntegrator)
    if len(rows) > _EXAMINED or not is_normal:
        tau = 0.0 if integrator.model.tau.is_factor else estimators.paule_mandel_tau(whole)
        fit = whole.least_squares(np.array([tau]))
        (z,), _ = _deleted_residuals(marginals, rows, whole.eigenvalues + tau**2, fit)
        rows = np.argsort(-np.abs(z), kind="stable")[:_EXAMINED]
    floors = _two_sided(reported[rows])
    if isinstance(integrator, NormalIntegrator):
        p_values = np.maximum(_under_normal_errors(marginals, integrator, rows), floors)
        return dict(zip(rows.tolist(), p_values.tolist(), strict=True))
    found: dict[int, float] = {}
    for row, floor in zip(rows.tolist()[:_MOST_REFITTED], floors.tolist(), strict=False):
        found[row] = max(_by_refitting(marginals, integrator, row), floor)
        if len(found) >= _REFITTED and found[row] >= alarm:
            break
    return found


def chi_squared_tails(chi_squared: float, dof: int) -> tuple[float, float]:
    """The masses of the χ² distribution below and above a value.

    With h = χ²/2, the mass below is the sum of e^−h h^a/Γ(a + 1) over a = dof/2, dof/2 + 1, …, and
    that above is the same over a = dof/2 − 1, … down to 0, or down to ½ and with erfc √h added.
    The smaller one is summed, so that it keeps its digits.
    """
    h, half = max(chi_squared / 2, 1e-300), dof / 2
    # The terms fall like a normal density of variance dof/2 or faster; this is nine of its widths.
    steps = range(40 + math.ceil(9 * math.sqrt(half)))
    powers = [half + k for k in steps] if h < half else [half - 1 - k for k in steps]
    mass = sum(math.exp(a * math.log(h) - h - math.lgamma(a + 1)) for a in powers if a >= 0)
    if h < half:
        return mass, 1 - mass
    mass += math.erfc(math.sqrt(h)) if dof % 2 else 0
    return 1 - mass, mass


def _two_sided(z: Floats) -> Floats:
    return np.asarray(_erfc(np.abs(z) / math.sqrt(2)), dtype=float)


def _deleted_residuals(
    marginals: Marginals, rows: Ints, variances: Floats, fit: LeastSquares
) -> tuple[Floats, Floats]:
    """z_i and Q_ii, shape (τ, rows), from the fit at each τ and the eigenvalues of C.

    Of independent values, `variances` has only those of `rows`.
    """
    _, columns, values, vectors = marginals.rotation
    if vectors is None:
        columns, values = columns[rows], values[rows]
    precision = 1 / variances
    pull = precision * (values - fit.mean @ columns.T)
    reach = precision[..., None] * (columns @ fit.root)
    if vectors is not None:
        own = vectors[rows]
        precision, pull, reach = precision @ (own**2).T, pull @ own.T, own @ reach
    q = precision - (reach**2).sum(axis=-1)
    predictable = q > _UNPREDICTABLE * precision
    q = np.where(predictable, q, _UNPREDICTABLE * precision)
    return predictable * pull / np.sqrt(q), q


def _under_normal_errors(marginals: Marginals, integrator: NormalIntegrator, rows: Ints) -> Floats:
    whole = marginals.rotated
    log_value, axis, step = integrator.integrand(marginals.whole)
    axis = dataclasses.replace(axis, high_rate=axis.high_rate - 1)  # with one value fewer
    s = axis.grid(2 * step)
    # An independent value needs only its own variance, and there may be a million.
    eigenvalues = whole.eigenvalues[:, rows if marginals.rotation.vectors is None else slice(None)]
    while True:
        tau, log_jacobian = axis.nodes(s)
        variances = integrator.model.variance(eigenvalues, tau[:, None])
        z, q = _deleted_residuals(marginals, rows, variances, integrator.least_squares(whole, tau))
        terms = (log_value(slice(None), tau[None]) + log_jacobian).T + (z**2 - np.log(q)) / 2
        terms -= terms.max(axis=0)
        first, last = np.flatnonzero((terms > -_DEPTH).any(axis=1))[[0, -1]]
        if last - first >= _FEWEST_NODES or s[-1] - s[0] < 1e-9:
            break
        s = np.linspace(s[max(first - 1, 0)], s[min(last + 1, len(s) - 1)], 4 * _FEWEST_NODES)
    weights, z = np.exp(terms[first : last + 1]), z[first : last + 1]
    tails = _two_sided(z) / 2
    above = (weights * np.where(z > 0, tails, 1 - tails)).sum(axis=0)
    below = (weights * np.where(z > 0, 1 - tails, tails)).sum(axis=0)
    return 2 * np.minimum(above, below) / weights.sum(axis=0)


def _by_refitting(marginals: Marginals, integrator: Integrator, row: int) -> float:
    data = marginals.observations
    try:
        others = Subsets.of(data, np.delete(np.arange(marginals.data.n), row)[None])
        posterior = JointPosterior(integrator, others, moments=False)
    except InputError:  # the others are tied, and predict that this one is too
        return 0.0
    mixture = posterior.of(np.ones((1, 1)))
    assert isinstance(mixture, PanelMixture)
    dof = math.inf if data.dof is None else data.dof[row]
    masses, nodes = mixture.node_masses, mixture.panels.tau
    counting = np.unique(nodes[masses.sum(axis=1) > math.exp(-_DEPTH)])
    tables = _tails(integrator.model, data.uncertainties[row], dof, posterior.tau_nodes[counting])
    sides = np.zeros(2)
    for node, r, *log_tails in zip(counting, *tables, strict=True):
        residuals = data.offsets[row] - mixture.nodes[nodes == node]
        sides += [
            (masses[nodes == node] * np.exp(np.interp(residuals, r, log_tail))).sum()
            for log_tail in log_tails
        ]
    return 2 * float(sides.min() / sides.sum())


def _tails(model: Model, u: float, dof: float, tau: Floats) -> tuple[Floats, Floats, Floats]:
    """For each τ, a row of residuals, and the logs of the masses below and above them."""

    def log_density(r: Floats, u: Floats, tau: Floats) -> Floats:
        return model.evaluate(r, Reported(u, np.full_like(u, dof)), tau)

    each_u = np.full_like(tau, u)
    r = shape.width(log_density, each_u, tau)[:, None] * _RESIDUALS
    log_f = np.maximum(log_density(r, each_u[:, None], tau[:, None]), -1e6)
    # Between two points the density is taken to be exponential, which suits a tail.
    fall = np.maximum(np.abs(np.diff(log_f)), 1e-9)
    higher = np.maximum(log_f[:, 1:], log_f[:, :-1])
    pieces = higher + np.log(np.diff(r) * -np.expm1(-fall) / fall)
    below = np.logaddexp.accumulate(pieces, axis=1)
    above = np.logaddexp.accumulate(pieces[:, ::-1], axis=1)[:, ::-1]
    return r[:, 1:-1], below[:, :-1], above[:, 1:]
