"""A user's own Stan program, against closed forms."""

import json
import math
import os
import warnings

import numpy as np
import pytest
import stanli
from scipy import integrate, special, stats

from darkbayes import DarkbayesWarning, InputError, compare_models, stan_evidence

Y = np.array([0.8, 1.9, -0.3, 1.1, 0.4])
DATA = {"n": 5, "y": Y}
HEAD = "data { int n; vector[n] y; }\n"
NORMAL = (
    HEAD
    + """parameters { real mu; }
model { target += normal_lpdf(mu | 0, 2); target += normal_lpdf(y | mu, 1); }"""
)
NORMAL_EXACT = stats.multivariate_normal(np.zeros(5), np.eye(5) + 4).logpdf(Y)
HALF_NORMAL = (
    HEAD + "parameters { real<lower=0> mu; } model { mu ~ normal(0, 2); y ~ normal(mu, 1); }"
)
HALF_NORMAL_EXACT = NORMAL_EXACT + math.log(2 * stats.norm.sf(0, Y.sum() / 5.25, 5.25**-0.5))


def assert_close(evidence, exact):
    assert evidence.reliable, evidence.doubts
    assert evidence.mcse < 0.01
    assert evidence.log_evidence == pytest.approx(exact, abs=5 * evidence.mcse)


def test_from_code_and_from_files(tmp_path):
    (tmp_path / "m.stan").write_text(NORMAL)
    (tmp_path / "d.json").write_text(json.dumps({"n": 5, "y": Y.tolist()}))
    evidence = stan_evidence(NORMAL, DATA, rng=1)
    assert_close(evidence, NORMAL_EXACT)
    assert stan_evidence(tmp_path / "m.stan", tmp_path / "d.json", rng=1) == evidence


def test_a_half_normal_is_normalised_once_however_it_is_written():
    found = stan_evidence(HALF_NORMAL, DATA, rng=1)
    assert_close(found, HALF_NORMAL_EXACT)
    assert found.log_prior_mass == pytest.approx(-math.log(2))
    assert "The prior of mu does not integrate to 1" in str(found)
    as_written = stan_evidence(HALF_NORMAL, DATA, normalise=False, rng=1)
    assert as_written.log_evidence == pytest.approx(found.log_evidence - math.log(2))
    assert (as_written.log_prior_mass, as_written.notes) == (None, ())
    truncated = stan_evidence(HALF_NORMAL.replace("0, 2)", "0, 2) T[0, ]"), DATA, rng=1)
    assert_close(truncated, HALF_NORMAL_EXACT)
    assert (truncated.log_prior_mass, truncated.notes) == (0, ())


@pytest.mark.parametrize(
    "program",
    [
        "parameters { unit_vector[3] v; } model { target += -log(4 * pi()); }",
        "parameters { array[2] unit_vector[4] v; } model { target += 3 * v[2, 1]; }",
        "parameters { real<lower=0, upper=1> p; } model { p ~ uniform(0, 100); }",
    ],
)
def test_without_data_the_evidence_is_one(program):
    assert_close(stan_evidence(program, adapt_delta=0.99, rng=1), 0)


def test_a_bounded_variance():
    program = (
        HEAD
        + """parameters { real<lower=0.5, upper=3> v; }
    model { target += uniform_lpdf(v | 0.5, 3); target += normal_lpdf(y | 0, sqrt(v)); }"""
    )
    exact, _ = integrate.quad(lambda v: stats.norm.pdf(Y, 0, v**0.5).prod() / 2.5, 0.5, 3)
    assert_close(stan_evidence(program, DATA, rng=1), math.log(exact))


def test_a_simplex_and_a_matrix():
    program = """parameters { simplex[3] p; matrix[2, 3] a; }
    model {
      target += dirichlet_lpdf(p | [1, 2, 3]') + multinomial_lpmf({4, 0, 2} | p);
      target += normal_lpdf(to_vector(a) | [1, 2, 3, 4, 5, 6]', 1);
    }"""
    exact = stats.dirichlet_multinomial([1, 2, 3], 6).logpmf([4, 0, 2])
    assert_close(stan_evidence(program, rng=1), exact)


def test_a_stan_model_with_draws_in_either_form():
    program = "parameters { real<lower=0> s; } model { s ~ gamma(3, 1); target += 2; }"
    model = stanli.bridgestan_model(stan_code=program)
    draws = np.random.default_rng(0).gamma(3, size=(4, 1000))
    assert_close(stan_evidence(model, draws={"s": draws}, normalise=False, rng=1), 2)
    assert_close(stan_evidence(model, draws=np.log(draws)[..., None], normalise=False, rng=1), 2)
    with pytest.warns(DarkbayesWarning, match="does not show its prior"):
        assert not stan_evidence(model, draws={"s": draws}, rng=1).reliable
    with pytest.raises(InputError, match="lack the parameter s"):
        stan_evidence(model, draws={"t": draws})
    with pytest.raises(InputError, match="outside the constraints"):
        stan_evidence(model, draws={"s": -draws})
    with pytest.raises(InputError, match="pass its draws"):
        stan_evidence(model)


def test_the_prior_of_a_compiled_model_is_read_from_the_program_beside_it(tmp_path):
    (tmp_path / "m.stan").write_text(HALF_NORMAL)
    model = stanli.bridgestan_model(stan_code=HALF_NORMAL, data=DATA)
    model.lib_path = tmp_path / "m_model.so"
    model.lib_path.touch()
    fit = stanli.Model(stan_code=HALF_NORMAL, data=DATA).sample(delta=0.95, refresh=0)
    assert_close(stan_evidence(model, draws=fit, rng=1), HALF_NORMAL_EXACT)
    os.utime(model.lib_path, (0, 0))  # the program has changed since
    with pytest.warns(DarkbayesWarning, match="does not show its prior"):
        assert math.isnan(stan_evidence(model, draws=fit, rng=1).log_prior_mass)


def test_points_that_stan_rejects_count_as_zeros():
    program = "parameters { vector[2] x; } model { target += exponential_lpdf(x | 1); }"
    draws = np.random.default_rng(0).exponential(size=(4, 1000, 2))
    evidence = stan_evidence(program, draws=draws, rng=1)
    assert evidence.log_evidence == pytest.approx(0, abs=min(0.03, 5 * evidence.mcse))


def test_a_density_that_is_infinite_where_a_probability_rounds_to_one():
    program = """parameters { real<lower=0, upper=1> p; }
    model { p ~ beta(0.5, 0.5); 20 ~ binomial(20, p); }"""
    exact = special.betaln(20.5, 0.5) - special.betaln(0.5, 0.5)
    assert_close(stan_evidence(program, rng=1), exact)
    draws = np.random.default_rng(0).beta(20.5, 0.5, (4, 1000))
    assert (draws.round(6) == 1).any()
    assert_close(stan_evidence(program, draws={"p": draws.round(6)}, rng=1), exact)
    coarse = stan_evidence(program, draws={"p": draws.round(3)}, rng=1)
    assert "rounded onto the boundary" in " ".join(coarse.doubts)


def test_initial_values_and_settings():
    program = """parameters { real a; real b; } model { a ~ uniform(50, 60); b ~ normal(0, 1);
    55 ~ normal(a, 0.5); }"""
    with pytest.raises(InputError, match="give initial values"):
        stan_evidence(program)
    found = stan_evidence(program, inits={"a": 52}, chains=2, warmup=300, max_treedepth=8, rng=1)
    assert_close(found, -math.log(10))
    assert_close(
        stan_evidence(program, inits=[{"a": 52}, {"a": 58}], chains=2, rng=1), -math.log(10)
    )
    for options, message in [
        ({"inits": {"c": 1}}, "cannot use the initial values"),
        ({"inits": [{"a": 52}]}, "1 sets of initial values for 4 chains"),
        ({"adapt_delta": 1}, "between 0 and 1"),
        ({"chains": 0}, "chains"),
    ]:
        with pytest.raises(InputError, match=message):
            stan_evidence(program, **options)


def test_a_doubt_names_the_parameter():
    draws = np.random.default_rng(0).normal(size=(4, 500, 3))
    draws[0, :, 2] += 5
    program = "parameters { vector[2] a; real b; } model { a ~ normal(0, 1); b ~ normal(0, 1); }"
    assert "column 2 (b)" in stan_evidence(program, draws=draws, rng=1).doubts[0]


def test_generated_quantities_are_not_run():
    failing = "generated quantities { real d = determinant([[mu]]) + normal_rng(0, -1); }"
    assert_close(stan_evidence(NORMAL + failing, DATA, rng=1), NORMAL_EXACT)


@pytest.mark.parametrize(
    ("program", "data", "message"),
    [
        ("parameters { int k; } model {}", None, "discrete parameter"),
        ("parameters { real a } model {}", None, "cannot compile"),
        (NORMAL, None, "no value is given for n, y"),
        (NORMAL, {"n": 5, "y": [1.0]}, "with its data"),
        ("missing.stan", None, "Cannot read"),
        ("parameters { matrix[2, 2] a; } model { target += determinant(a); }", None, "BridgeStan"),
        (NORMAL, "missing.json", "Cannot read the data"),
        (NORMAL, "{n: 5}", "as JSON"),
        (NORMAL, {"n": 5, "y": None}, "must be numbers"),
        ("model {}", None, "no parameters"),
    ],
)
def test_programs_that_cannot_be_used(program, data, message):
    with pytest.raises(InputError, match=message):
        stan_evidence(program, data)


def test_an_improper_prior_is_pointed_to_the_ibf():
    program = HEAD + "parameters { real mu; } model { target += normal_lpdf(y | mu, 1); }"
    with pytest.warns(DarkbayesWarning, match="mu has a flat prior.*mcmc_intrinsic_bayes_factor"):
        found = stan_evidence(program, DATA, rng=1)
    assert (found.reliable, found.log_prior_mass) == (False, math.inf)
    exact = -2 * math.log(2 * math.pi) - math.log(5) / 2 - 5 * Y.var() / 2
    assert found.log_evidence == pytest.approx(exact, abs=5 * found.mcse)


def test_three_models_compared():
    scales = {"narrow": 0.1, "medium": 2, "wide": 30}
    with warnings.catch_warnings(action="error"):
        found = {
            name: stan_evidence(NORMAL.replace("0, 2", f"0, {scale}"), DATA, rng=seed)
            for seed, (name, scale) in enumerate(scales.items())
        }
    exact = [
        stats.multivariate_normal(np.zeros(5), np.eye(5) + s**2).logpdf(Y) for s in scales.values()
    ]
    probabilities = list(compare_models(found).probabilities.values())
    assert probabilities == pytest.approx(special.softmax(exact), abs=0.002)
