"""A user's own Stan program, against closed forms."""

import json
import math
import warnings

import numpy as np
import pytest
import stanli
from scipy import integrate, special, stats

from darkbayes import DarkbayesWarning, InputError, compare_models, stan_evidence
from darkbayes.engines.stan.priors import doubtful_priors
from darkbayes.engines.stan.source import Program

Y = np.array([0.8, 1.9, -0.3, 1.1, 0.4])
DATA = {"n": 5, "y": Y}
HEAD = "data { int n; vector[n] y; }\n"
NORMAL = (
    HEAD
    + """parameters { real mu; }
model { target += normal_lpdf(mu | 0, 2); target += normal_lpdf(y | mu, 1); }"""
)
NORMAL_EXACT = stats.multivariate_normal(np.zeros(5), np.eye(5) + 4).logpdf(Y)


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


def test_a_truncated_prior():
    program = (
        HEAD
        + """parameters { real<lower=0> mu; }
    model {
      target += normal_lpdf(mu | 0, 2) - normal_lccdf(0 | 0, 2);
      target += normal_lpdf(y | mu, 1);
    }"""
    )
    inside = stats.norm.sf(0, Y.sum() / 5.25, 5.25**-0.5)
    assert_close(stan_evidence(program, DATA, rng=1), NORMAL_EXACT + math.log(2 * inside))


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
    program = "parameters { real<lower=0> s; } model { target += gamma_lpdf(s | 3, 1) + 2; }"
    model = stanli.bridgestan_model(stan_code=program)
    draws = np.random.default_rng(0).gamma(3, size=(4, 1000))
    assert_close(stan_evidence(model, draws={"s": draws}, rng=1), 2)
    assert_close(stan_evidence(model, draws=np.log(draws)[..., None], rng=1), 2)
    with pytest.raises(InputError, match="lack the parameter s"):
        stan_evidence(model, draws={"t": draws})
    with pytest.raises(InputError, match="outside the constraints"):
        stan_evidence(model, draws={"s": -draws})
    with pytest.raises(InputError, match="pass its draws"):
        stan_evidence(model)


def test_points_that_stan_rejects_count_as_zeros():
    program = "parameters { vector[2] x; } model { target += exponential_lpdf(x | 1); }"
    draws = np.random.default_rng(0).exponential(size=(4, 1000, 2))
    evidence = stan_evidence(program, draws=draws, rng=1)
    assert evidence.log_evidence == pytest.approx(0, abs=min(0.03, 5 * evidence.mcse))


@pytest.mark.parametrize("term", ["mu ~ normal(0, 1)", "target += normal_lupdf(mu | 0, 1)"])
def test_a_stan_model_keeps_its_constants(term):
    model = stanli.bridgestan_model(stan_code=f"parameters {{ real mu; }} model {{ {term}; }}")
    draws = np.random.default_rng(0).normal(size=(4, 1000, 1))
    assert_close(stan_evidence(model, draws=draws, rng=1), 0)


@pytest.mark.parametrize(
    ("program", "data", "message"),
    [
        ("parameters { int k; } model {}", None, "discrete parameter"),
        ("parameters { real a } model {}", None, "cannot compile"),
        (NORMAL, {"n": 5}, "with its data"),
        ("missing.stan", None, "Cannot read"),
        ("model {}", None, "no parameters"),
    ],
)
def test_programs_that_cannot_be_used(program, data, message):
    with pytest.raises(InputError, match=message):
        stan_evidence(program, data)


def test_an_improper_prior_is_pointed_to_the_ibf():
    program = HEAD + "parameters { real mu; } model { target += normal_lpdf(y | mu, 1); }"
    with pytest.warns(DarkbayesWarning, match="mu has no _lpdf term.*mcmc_intrinsic_bayes_factor"):
        evidence = stan_evidence(program, DATA, rng=1)
    assert_close(evidence, -2 * math.log(2 * math.pi) - math.log(5) / 2 - 5 * Y.var() / 2)


def test_a_truncation_that_is_not_normalised_is_noticed():
    with pytest.warns(DarkbayesWarning, match="mu is constrained"):
        stan_evidence(NORMAL.replace("real mu", "real<lower=0> mu"), DATA, rng=1)


HALF = "normal_lpdf({} | 0, 1)"
CUT = "normal_lccdf(0 | 0, 1)"


@pytest.mark.parametrize(
    ("parameters", "terms", "doubted"),
    [
        ("real<lower=0> s, t", f"{HALF.format('s')} - {CUT} + {HALF.format('t')}", ["t"]),
        ("real<lower=0> s, t", f"{HALF.format('s')} + {HALF.format('t')} - 2 * {CUT}", []),
        ("vector<lower=0>[3] s", f"{HALF.format('s')} - {CUT}", ["s"]),
        ("vector<lower=0>[3] s", f"{HALF.format('s')} + 3 * log(2)", []),
        ("real<lower=1> nu", "gamma_lpdf(nu | 2, 1)", ["nu"]),
        ("real<lower=0.0> s", "gamma_lpdf(s | 2, 1)", []),
        ("real<lower=0, upper=1> p", "beta_lpdf(p | 2, 1)", []),
        ("sum_to_zero_vector[4] c", HALF.format("c"), ["c"]),
        (
            "matrix[2, 2] a; real<multiplier=2> b",
            "std_normal_lpdf(to_vector(a)) + std_normal_lpdf(b)",
            [],
        ),
        ("real b", "normal_lpdf(3 - 2 * b | 0, 1)", ["b"]),
    ],
)
def test_which_priors_are_doubted(parameters, terms, doubted):
    program = Program.of(f"parameters {{ {parameters}; }} model {{ target += {terms}; }}")
    assert [remark.split()[0] for remark in doubtful_priors(program)] == doubted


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
