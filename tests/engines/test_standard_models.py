"""Each engine's density integrates to the right marginal. No sampling, so no Monte Carlo error."""

import math

import numpy as np
import pytest
from oracle import LS, RE, Model
from scipy.special import logsumexp

from darkbayes import InputError, Measurements, Prior
from darkbayes.engines.choice import ENGINES
from darkbayes.engines.engine import Problem
from darkbayes.engines.pymc.models import build_model
from darkbayes.engines.pymc.runtime import Density
from darkbayes.engines.stan.engine import stan_data
from darkbayes.engines.stan.programs import load_program
from darkbayes.engines.stan.runtime import density_of
from darkbayes.models import PAPER_MODELS, with_priors
from darkbayes.priors.builtin import BUILTIN

NAMES = [name if name != "power" else "power:-0.5" for name in BUILTIN]


def density_of_candidate(engine, candidate, data, rows):
    sampler = ENGINES[engine].prepare(Problem(data, [candidate])).samplers[candidate.model.name]
    if engine == "stan":
        return density_of(sampler.program, stan_data(data, candidate, rows))
    return Density(build_model(candidate, sampler.inputs(rows)))


def density(engine, model, data, prior, rows):
    candidates = with_priors(PAPER_MODELS, {model: prior}, data.centred.coefficients)
    return density_of_candidate(engine, candidates[model == RE], data, rows)


def log_integral(log_density):
    z, t = np.meshgrid(np.arange(-7, 7, 0.7), np.arange(-36, 30, 0.12))
    return logsumexp(log_density(np.column_stack([z.ravel(), t.ravel()]))) + math.log(0.7 * 0.12)


@pytest.mark.parametrize("engine", ["pymc", "stan"])
@pytest.mark.parametrize("model", [LS, RE])
@pytest.mark.parametrize("name", NAMES)
def test_each_prior(correlated, engine, model, name):
    found = log_integral(density(engine, model, correlated, name, (0, 2, 3)))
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
    found = log_integral(density(engine, model, scaled, "reference", (1, 4)))
    exact = Model(model, correlated, "reference").log_marginal([1, 4]) - math.log(unit)
    assert found == pytest.approx(exact, abs=1e-7)


def test_a_prior_cannot_be_set_in_a_program_without_log_prior(tmp_path):
    (tmp_path / "random_effects.stan").write_text("// real log_prior() {}\nmodel {}")
    with pytest.raises(InputError, match="has no function log_prior"):
        load_program(with_priors(PAPER_MODELS, "jeffreys")[1], folder=tmp_path)
