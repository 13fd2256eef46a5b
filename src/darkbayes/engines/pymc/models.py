"""The models in PyMC, with a flat prior on the mean.

In (μ, τ) a training posterior is a funnel, which NUTS cannot explore. So each model measures its
mean from a weighted least-squares estimate at that τ, in units of the estimate's uncertainty. That
straightens the funnel out, and a Jacobian keeps the integral what it was.

All that varies between fits is `pm.Data`, so that one compilation serves them all.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from darkbayes.core.types import Floats
from darkbayes.engines.engine import VARIABLES
from darkbayes.engines.pymc.batches import uncompiled
from darkbayes.engines.quiet import without_notices
from darkbayes.models import Candidate, Model, NormalModel
from darkbayes.priors import Prior, Spectrum
from darkbayes.priors.evaluation import failure

with without_notices():
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pytensor.graph.replace import clone_replace


def build_model(candidate: Candidate, inputs: Mapping[str, Floats]) -> pm.Model:
    """The candidate as a PyMC model, with `inputs` as its data."""
    model, prior = candidate
    with pm.Model() as built:
        given = {name: pm.Data(name, value) for name, value in inputs.items()}
        z = pm.Flat("z", shape=inputs["X"].shape[1:] if "X" in inputs else None)
        tau = _tau(prior, given)
        if not isinstance(model, NormalModel):
            _independent(model, z, tau, given)
        else:
            # Along the eigenvectors of U the values are independent, so a plain `Normal` serves.
            variance = model.variance(
                given["variance"], tau / given["unit"] ** model.tau.unit_power
            )
            mean = (_linear_mean if "X" in inputs else _one_mean)(z, variance, given)
            pm.Normal("x", mean, pt.sqrt(variance), observed=given["y"])
            pm.Potential("x_unit", -given["y"].shape[0] * pt.log(given["unit"]))
    return built


def flat_function(candidate: Candidate, shapes: Mapping[str, tuple[int, ...]]) -> Any:
    """The model as a Numba function of two vectors: an unconstrained point, and the inputs.

    The second vector is laid out by `native.packed`. The result holds the log density, its
    gradient, the mean's parameters and τ.

    Args:
        candidate: The model and its prior.
        shapes: The shape of each input. The length of a first axis may differ from fit to fit.
    """
    point, data = pt.dvector("point"), pt.dvector("data")
    arrays = [name for name, shape in shapes.items() if shape]
    with uncompiled(), pytensor.config.change_flags(floatX="float64"):
        built = build_model(candidate, {name: np.ones(shape) for name, shape in shapes.items()})
        log_density = pm.pytensorf.rewrite_pregrad(built.logp())
        slopes = pytensor.grad(log_density, built.value_vars)
        named = built.replace_rvs_by_values([built[v] for v in VARIABLES if v in built.named_vars])
        z, ratio = built.value_vars
        given = {z: pt.specify_shape(point[:-1], z.type.shape) if z.ndim else point[0]}
        given[ratio] = point[-1]
        sizes = data[len(shapes) - len(arrays) : len(shapes)].astype("int64")
        parts = iter(pt.split(data[len(shapes) :], sizes, n_splits=len(arrays)))
        for k, (name, shape) in enumerate(sorted(shapes.items(), key=lambda s: bool(s[1]))):
            values = next(parts) if shape else data[k]
            given[built[name]] = values.reshape((-1, *shape[1:])) if shape[1:] else values
        flat = pt.concatenate([pt.atleast_1d(part) for part in (log_density, *slopes, *named)])
        output = clone_replace(flat, given)
        return pm.compile([point, data], [output], mode="NUMBA").vm.jit_fn


def _tau(prior: Prior, given: Mapping[str, Any]) -> Any:
    """τ, from a ratio for which 1 is a sensible start, and its prior."""
    ratio = pm.HalfFlat("tau_ratio")
    excess = given["tau_unit"] * ratio
    if prior.upper < math.inf:
        excess = 1 / (1 / excess + 1 / (prior.upper - prior.lower))
    tau = pm.Deterministic("tau", np.float64(prior.lower) + excess)
    pm.Potential("tau_jacobian", 2 * pt.log(excess / ratio) - pt.log(given["tau_unit"]))
    eigenvalues = given["eigenvalues"]
    u = Spectrum(
        eigenvalues.shape[0],
        given["typical"],
        eigenvalues,
        given.get("weights"),
        given.get("design"),
        pt,
    )
    try:
        log_prior = pt.as_tensor(prior.log_density(tau, u, pt), dtype="float64")
    except Exception as error:
        raise failure(prior, error) from error
    pm.Potential("prior", log_prior)
    return tau


def _one_mean(z: Any, variance: Any, given: Mapping[str, Any]) -> Any:
    ones, unit = given["ones"], given["unit"]
    scale = pt.sum(ones**2 / variance) ** -0.5
    shift = pt.sum(ones * given["y"] / variance) * scale**2 + z * scale
    pm.Deterministic("mu", given["first"] + unit * shift)
    pm.Potential("mu_jacobian", pt.log(scale) + pt.log(unit))
    return shift * ones


def _linear_mean(z: Any, variance: Any, given: Mapping[str, Any]) -> Any:
    columns, unit = given["X"], given["unit"]
    weighted = columns / variance[:, None]
    root = pt.linalg.cholesky(columns.T @ weighted)
    inner = pt.linalg.solve_triangular(root, given["y"] @ weighted, lower=True)
    shift = pt.linalg.solve_triangular(root.T, inner + z, lower=False)
    pm.Deterministic("beta", unit * shift)
    pm.Potential("beta_jacobian", pt.sum(pt.log(unit / pt.diagonal(root))))
    return columns @ shift


def _independent(model: Model, z: Any, tau: Any, given: Mapping[str, Any]) -> None:
    weight, y = 1 / (given["fixed"] + tau**2 * given["per_tau"]), given["y"]
    scale = pt.sum(weight) ** -0.5
    shift = pt.sum(weight * y) * scale**2 + z * scale
    pm.Deterministic("mu", given["first"] + shift)
    pm.Potential("mu_jacobian", pt.log(scale))
    pm.Potential("x", pt.sum(model.in_pymc(y - shift, given["u"], given["dof"], tau, pm, pt)))
