"""Each engine's density integrates to the right marginal. No sampling, so no Monte Carlo error."""

import math

import numpy as np
import pytest
from oracle import LS, RE, Model
from scipy.special import logsumexp

from darkbayes import InputError, Measurements, Prior
from darkbayes.engines.pymc import models as pymc_models
from darkbayes.engines.pymc.runtime import Density
from darkbayes.engines.stan import runtime as stan_runtime
from darkbayes.engines.stan.programs import load_program, stan_data
from darkbayes.engines.standard import standard_sampler
from darkbayes.priors import choose_priors
from darkbayes.priors.builtin import BUILTIN

NAMES = [name if name != "power" else "power:-0.5" for name in BUILTIN]


def density(engine, model, data, prior, rows):
    if engine == "stan":
        return stan_runtime.density_of(
            load_program(model, prior), stan_data(data, rows, prior.lower, prior.upper)
        )
    values = pymc_models.model_data(
        model, data, standard_sampler(engine, model, data, prior).u, rows
    )
    return Density(pymc_models.build_model(model, prior, values))


def log_integral(log_density):
    z, t = np.meshgrid(np.arange(-7, 7, 0.7), np.arange(-36, 30, 0.12))
    return logsumexp(log_density(np.column_stack([z.ravel(), t.ravel()]))) + math.log(0.7 * 0.12)


@pytest.mark.parametrize("engine", ["pymc", "stan"])
@pytest.mark.parametrize("model", [LS, RE])
@pytest.mark.parametrize("name", NAMES)
def test_each_prior(correlated, engine, model, name):
    found = log_integral(density(engine, model, correlated, choose_priors(name)[model], (0, 2, 3)))
    assert found == pytest.approx(Model(model, correlated, name).log_marginal([0, 2, 3]), abs=1e-7)


@pytest.mark.parametrize("engine", ["pymc", "stan"])
@pytest.mark.parametrize("model", [LS, RE])
def test_a_bounded_prior_and_a_single_row(correlated, engine, model):
    prior = Prior(lambda tau, u, xp: 0, lower=0.5, upper=3, stan="return 0;")
    assert log_integral(density(engine, model, correlated, prior, (1,))) == pytest.approx(
        math.log(2.5)
    )


@pytest.mark.parametrize("engine", ["pymc", "stan"])
@pytest.mark.parametrize("model", [LS, RE])
@pytest.mark.parametrize("unit", [1e-40, 1e40])
def test_any_unit(correlated, engine, model, unit):
    scaled = Measurements(correlated.values * unit, covariance=correlated.covariance * unit**2)
    found = log_integral(density(engine, model, scaled, choose_priors("reference")[model], (1, 4)))
    exact = Model(model, correlated, "reference").log_marginal([1, 4]) - math.log(unit)
    assert found == pytest.approx(exact, abs=1e-7)


def test_a_prior_cannot_be_set_in_a_program_without_log_prior(tmp_path):
    (tmp_path / "random_effects.stan").write_text("// real log_prior() {}\nmodel {}")
    with pytest.raises(InputError, match="has no function log_prior"):
        load_program(RE, choose_priors("jeffreys")[RE], tmp_path)
