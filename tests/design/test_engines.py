"""A linear mean by MCMC."""

import math

import numpy as np
import pytest
from linear_oracle import LinearModel, network
from oracle import LS, RE
from scipy.special import logsumexp

from darkbayes import Design, InputError, Measurements, cross_check
from darkbayes.cli import main
from darkbayes.engines.choice import ENGINES
from darkbayes.engines.engine import Problem
from darkbayes.engines.pymc.models import build_model
from darkbayes.engines.pymc.runtime import Density
from darkbayes.engines.stan.engine import stan_data
from darkbayes.engines.stan.runtime import density_of
from darkbayes.models import PAPER_MODELS, with_priors

x, covariance, columns = network(n=8, p=3)
DATA = Measurements(x, covariance=covariance, design=Design(columns))


@pytest.mark.parametrize("p", [1, 3])
@pytest.mark.parametrize("model", [LS, RE])
@pytest.mark.parametrize("engine", ENGINES)
def test_the_density_integrates_to_the_marginal(engine, model, p):
    """Given τ, z is standard normal, so its value at one z gives its integral."""
    matrix = columns if p == 3 else np.arange(8)[:, None] - 2
    data = Measurements(x, covariance=covariance, design=Design(matrix))
    candidate, rows = with_priors(PAPER_MODELS, "jeffreys", p)[model == RE], (0, 1, 2, 5, 6)
    sampler = ENGINES[engine].prepare(Problem(data, [candidate])).samplers[model]
    if engine == "stan":
        density = density_of(sampler.program, stan_data(data, candidate, rows))
    else:
        density = Density(build_model(candidate, sampler.inputs(rows)))
    t, z = np.arange(-16, 12, 0.15), np.array([0.3, -1, 2])[:p]
    heights = density(np.column_stack([np.tile(z, (len(t), 1)), t]))
    found = logsumexp(heights) + math.log(0.15) + (z @ z + p * math.log(2 * math.pi)) / 2
    exact = LinearModel(model, x, covariance, matrix, "jeffreys").log_marginal(rows)
    assert found == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_check_agrees_on_the_marginals_and_every_coefficient(engine):
    result = cross_check(DATA, engines=engine, pairs=1, draws=1500, workers=1)
    assert result.verdict == "agree"
    parameters = {q.parameter for q in result.engines[engine].posterior_quantiles}
    assert parameters == {"beta[1]", "beta[2]", "beta[3]", "tau"}
    medians = np.median(result.to_arviz(engine, RE).posterior["beta"].values, axis=(0, 1))
    for median, coefficient in zip(medians, result.consensus.coefficients, strict=True):
        posterior = coefficient.random_effects
        assert median == pytest.approx(posterior.median, abs=posterior.standard_uncertainty / 10)
    assert "Fitted coefficients" in repr(result)


def test_a_fault_in_an_edited_program_is_named_and_one_mean_programs_are_not_used(tmp_path):
    options = {"engines": "stan", "stan_dir": tmp_path, "pairs": 1, "draws": 1000, "workers": 1}
    with pytest.raises(SystemExit, match="0"):
        main(["stan", str(tmp_path)])
    with pytest.raises(InputError, match=r"location_scale_linear\.stan.*--linear"):
        cross_check(DATA, **options)
    with pytest.raises(SystemExit, match="0"):
        main(["stan", str(tmp_path), "--linear", "3"])
    program = tmp_path / "location_scale_linear.stan"
    program.write_text(program.read_text().replace("P * log(tau)", "log(tau)"))
    assert cross_check(DATA, **options).faults == [{"engine": "stan", "model": LS}]
