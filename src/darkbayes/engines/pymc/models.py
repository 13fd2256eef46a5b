"""The two models in PyMC."""

from __future__ import annotations

import functools
import math
import pickle
from typing import Any

import numpy as np

from darkbayes.core.linalg import eigen
from darkbayes.core.measurements import Measurements
from darkbayes.core.types import Floats
from darkbayes.engines.protocol import SamplerRun, SamplerSettings
from darkbayes.engines.pymc.runtime import Compiled
from darkbayes.engines.quiet import without_notices
from darkbayes.models import LOCATION_SCALE
from darkbayes.priors import Prior, Spectrum
from darkbayes.priors.evaluation import failure
from darkbayes.priors.spectrum import UNIT_SPECTRUM

with without_notices():
    import pymc as pm
    import pytensor.tensor as pt


def build_model(model: str, prior: Prior, data: dict[str, Any]) -> pm.Model:
    """x ~ N(μ1, τ²U) or N(μ1, U + τ²I), with a flat prior on μ and `prior` on τ.

    Along the eigenvectors of U the values are independent, so the likelihood is a plain `Normal`.
    All that varies between fits is `pm.Data`, so that one compilation serves them all.
    """
    with pm.Model() as built:
        given = {name: pm.Data(name, value) for name, value in data.items()}
        z, ratio = pm.Flat("z"), pm.HalfFlat("tau_ratio")

        # τ from a ratio for which 1 is a sensible start.
        excess = given["tau_unit"] * ratio
        if prior.upper < math.inf:
            excess = 1 / (1 / excess + 1 / (prior.upper - prior.lower))
        tau = pm.Deterministic("tau", np.float64(prior.lower) + excess)
        pm.Potential("tau_jacobian", 2 * pt.log(excess / ratio) - pt.log(given["tau_unit"]))

        # In (μ, τ) a training posterior is a funnel, which NUTS cannot explore. Measuring μ from
        # its weighted mean, in units of that mean's uncertainty, straightens the funnel out.
        reported, ones, y = given["variance"], given["ones"], given["y"]
        relative = (
            tau**2 * reported if model == LOCATION_SCALE else reported + (tau / given["unit"]) ** 2
        )
        scale = pt.sum(ones**2 / relative) ** -0.5
        shift = pt.sum(ones * y / relative) * scale**2 + z * scale
        pm.Deterministic("mu", given["first"] + given["unit"] * shift)
        pm.Potential("mu_jacobian", pt.log(scale) + pt.log(given["unit"]))

        pm.Normal("x", shift * ones, pt.sqrt(relative), observed=y)
        pm.Potential("x_unit", -y.shape[0] * pt.log(given["unit"]))
        pm.Potential("prior", _log_prior(model, prior, tau, given))
    return built


def _log_prior(model: str, prior: Prior, tau: Any, given: dict[str, Any]) -> Any:
    eigenvalues = given["eigenvalues"]
    u = Spectrum(eigenvalues.shape[0], given["unit"], eigenvalues, given["weights"], pt)
    if model == LOCATION_SCALE:
        u = Spectrum(1, np.float64(1), UNIT_SPECTRUM.eigenvalues, UNIT_SPECTRUM.weights, pt)
    try:
        return pt.as_tensor(prior.log_density(tau, u, pt), dtype="float64")
    except Exception as error:
        raise failure(prior, error) from error


def model_data(
    model: str, data: Measurements, u: Spectrum, rows: tuple[int, ...]
) -> dict[str, Any]:
    """The values of the `pm.Data` for a fit to `rows`, in units of the typical uncertainty.

    The prior's `u` is always that of the whole sample.
    """
    index, unit = list(rows), u.typical
    x, sizes = data.offsets[index], data.uncertainties[index] / unit
    variance, ones, y = sizes**2, np.ones(len(rows)), (x - x[0]) / unit
    if data.correlation is not None:
        covariance = data.correlation[np.ix_(index, index)] * np.outer(sizes, sizes)
        (variance,), (vectors,) = eigen(covariance[None])
        ones, y = ones @ vectors, y @ vectors
    tau_unit = (
        _rough_ratio(variance, ones, y)
        if model == LOCATION_SCALE
        else unit * math.sqrt(np.mean(variance + y**2))
    )
    values = {
        "y": y,
        "ones": ones,
        "variance": variance,
        "first": x[0],
        "unit": unit,
        "tau_unit": tau_unit,
        "eigenvalues": u.eigenvalues,
        "weights": u.weights,
    }
    return {name: np.array(value, dtype=float) for name, value in values.items()}


def _rough_ratio(variance: Floats, ones: Floats, y: Floats) -> float:
    """Where to start the location-scale τ: the size of the residuals, or 1 if there are none."""
    mean = np.sum(ones * y / variance) / np.sum(ones**2 / variance)
    return math.sqrt(np.mean((y - mean * ones) ** 2 / variance)) or 1.0


def sample(model: str, prior: bytes, data: dict[str, Any], settings: SamplerSettings) -> SamplerRun:
    """The posterior of `model` for `data`. The prior comes pickled, to serve as a cache key."""
    return _compiled(model, prior).sample(data, settings)


@functools.lru_cache(maxsize=8)
def _compiled(model: str, prior: bytes) -> Compiled:
    example = Measurements([0, 1, 2], [1, 1, 1])
    u = Spectrum.of(example.uncertainties, np.ones(3), np.ones(3))
    built = build_model(model, pickle.loads(prior), model_data(model, example, u, (0, 1, 2)))
    return Compiled(built, variables=("mu", "tau"))
