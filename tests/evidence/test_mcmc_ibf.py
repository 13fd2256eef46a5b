"""The worked example, Student-t random effects on G, against numerical integration."""

import functools
import json
import math
import runpy
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import darkbayes
from darkbayes import DarkbayesWarning, InputError, mcmc_intrinsic_bayes_factor
from darkbayes.engines.pymc.structure import Structure

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "student_t.py"))
Y = np.array([0.8, 1.9, -0.3])


@functools.cache
def student_t_log_marginal(*rows):
    """The trapezoid rule in log τ, in log w for each value, and in a stretched μ."""
    x, u, nu, rows = EXAMPLE["x"], EXAMPLE["u"], EXAMPLE["NU"], list(rows)
    log_w = np.arange(-14, 3.5, 0.35)
    w = np.exp(log_w)
    w_weights = 0.35 * w * stats.gamma.pdf(w, nu / 2, scale=2 / nu)
    s, total = np.arange(-7, 7, 0.04), 0.0
    for tau in np.exp(np.arange(-9, 14, 0.15)):
        width = math.hypot(tau, u[rows].min())
        mu = np.average(x[rows], weights=1 / (u[rows] ** 2 + tau**2)) + width * np.sinh(s)
        variance = u[rows, None, None] ** 2 + tau**2 / w
        normal = np.exp(-((x[rows, None, None] - mu[:, None]) ** 2) / (2 * variance))
        likelihood = (normal / np.sqrt(2 * np.pi * variance) @ w_weights).prod(axis=0)
        prior = tau * math.sqrt(np.sum((u**2 + tau**2) ** -2.0))
        total += 0.15 * tau * prior * 0.04 * width * (np.cosh(s) @ likelihood)
    return math.log(total)


@pytest.mark.parametrize("engine", ["in_stan", "in_pymc"])
def test_the_worked_example(engine):
    result = EXAMPLE["compare"](EXAMPLE[engine], pairs=6, draws=2000, rng=1, workers=1)
    assert result.reliable, result.doubts
    labels, table = EXAMPLE["data"].labels, result.to_frame().set_index("model")
    whole = student_t_log_marginal(*range(16))
    found = table.loc["Student-t"]
    exact = [whole - student_t_log_marginal(*map(labels.index, pair)) for pair in found.training]
    assert np.all(np.abs(found.log_conditional - exact) < 5 * found.mcse)
    assert found.mcse.max() < 0.01

    scaled = darkbayes.Measurements(EXAMPLE["x"], EXAMPLE["u"], labels=labels)
    analytic = darkbayes.intrinsic_bayes_factor(scaled, pairs=6, rng=1)
    pairs = analytic.to_frame()
    scores = [np.mean(exact)] + [
        analytic.log_marginal[model] - pairs[f"log_marginal_{model}"].mean()
        for model in ("location_scale", "random_effects")
    ]
    assert "on 6 of 120 training samples" in repr(result)
    factor = result.bayes_factor("Student-t", "location-scale")
    assert factor.log_bayes_factor == pytest.approx(scores[0] - scores[1], abs=5 * found.mcse.max())
    assert list(result.probabilities.values()) == pytest.approx(special.softmax(scores), abs=0.003)
    error = result.bayes_factor("random effects", "location-scale").mcse
    assert error == pytest.approx(analytic.sampling_error, abs=0.002)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["training_samples"] == 6


def normal_model(value, *, as_data):
    with pm.Model(coords={"row": [f"at {v}" for v in value]}) as model:
        observed = pm.Data("x", value, dims="row") if as_data else value
        pm.Normal("y", pm.Flat("mu"), 1, observed=observed, dims="row")
    return model


def same_but_for_data(first, second):
    return Structure.of(first).matches(Structure.of(second))


def test_a_compiled_model_is_reused_only_if_nothing_but_its_data_differ():
    assert same_but_for_data(*(normal_model([v], as_data=True) for v in (1.0, 2.0)))
    assert not same_but_for_data(*(normal_model([v], as_data=False) for v in (1.0, 2.0)))
    assert not same_but_for_data(*(normal_model(v, as_data=True) for v in ([1.0], [1.0, 2.0])))


def test_a_model_that_must_be_compiled_for_every_fit_is_warned_of():
    models = {"slow": lambda rows: normal_model(np.array(rows, float), as_data=False), "bad": 3}
    with (
        pytest.warns(DarkbayesWarning, match=r"pm\.Data"),
        pytest.raises(InputError, match="bad must be"),
    ):
        mcmc_intrinsic_bayes_factor(models, 4, training_size=1)


def test_a_training_size_that_is_too_small_is_not_passed_off_as_reliable():
    program = """data { int n; vector[n] y; } parameters { real mu; real<lower=0> sigma; }
    model { y ~ normal(mu, sigma); target += -log(sigma); }"""
    models = dict.fromkeys("ab", lambda rows: (program, {"n": len(rows), "y": Y[rows]}))
    try:
        result = mcmc_intrinsic_bayes_factor(
            models, 3, training_size=1, pairs=1, draws=400, rng=1, workers=1
        )
        complaint = " ".join(result.doubts)
    except InputError as error:
        complaint = str(error)
    assert "training size is too small" in complaint


def with_latents(declaration, statements):
    program = f"""data {{ int n; vector[n] y; }} parameters {{ real mu; {declaration} }}
    model {{ {statements} y ~ normal(mu + w, 1); }}"""
    return lambda rows: (program, {"n": len(rows), "y": Y[rows]})


def compare(models, **options):
    return mcmc_intrinsic_bayes_factor(models, 3, training_size=1, rng=1, workers=1, **options)


def test_a_constant_for_each_row_is_divided_out():
    models = {
        "without": with_latents("vector<lower=0>[n] w;", "w ~ normal(0, 1);"),
        "with": with_latents("vector<lower=0>[n] w;", "w ~ normal(0, 1); target += n * log(2);"),
    }
    for normalise, exact in ((True, 0), (False, 2 * math.log(2))):
        result = compare(models, normalise=normalise)
        factor = result.bayes_factor("with", "without")
        assert result.reliable, result.doubts
        assert factor.log_bayes_factor == pytest.approx(exact, abs=min(5 * factor.mcse, 0.02))
        assert ("without: The prior of w does not" in repr(result)) == normalise


def test_a_mass_for_each_row_that_cannot_be_divided_out_is_doubted():
    statements = "m ~ normal(0, 1); w ~ normal(m, 1);"
    models = dict.fromkeys("ab", with_latents("real m; vector<lower=0>[n] w;", statements))
    assert "it depends on m" in compare(models, draws=400).doubts[0]


def test_one_pymc_model_whose_latents_follow_its_data():
    with pm.Model() as model:
        y = pm.Data("y", Y)
        w = pm.Normal("w", 1, 1, shape=y.shape, transform=pm.distributions.transforms.log)
        pm.Normal("seen", pm.Flat("mu") + w, 1, observed=y)

    def reused(rows):
        pm.set_data({"y": Y[rows]}, model=model)
        return model

    result = compare(
        {"pymc": reused, "stan": with_latents("vector<lower=0>[n] w;", "w ~ normal(1, 1) T[0, ];")}
    )
    factor = result.bayes_factor("pymc", "stan")
    assert result.reliable, result.doubts
    assert factor.log_bayes_factor == pytest.approx(0, abs=min(5 * factor.mcse, 0.02))
