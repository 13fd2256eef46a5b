"""Each prior and each criterion against brute-force integration."""

import itertools
import math

import numpy as np
import pytest
from oracle import LS, RE, Model, expected_over_normal, stored
from scipy import optimize, stats

import darkbayes
from darkbayes.priors.builtin import BUILTIN

SIZES = {
    "reference": 2,
    "jeffreys": 2,
    "uniform": 3,
    "power:-0.5": 2,
    "berger-deely": 2,
    "at-least-one": 2,
    "half-normal": 1,
    "half-cauchy": 1,
    "half-t": 1,
    "log-normal": 1,
    "dumouchel": 1,
    "uniform-shrinkage": 1,
}


def test_every_built_in_prior_is_tested():
    assert {name.partition(":")[0] for name in SIZES} == set(BUILTIN)


@pytest.mark.parametrize("extra", [0, 1])
@pytest.mark.parametrize("prior", SIZES)
def test_each_prior_and_criterion(correlated, prior, extra):
    size = SIZES[prior] + extra
    result = darkbayes.intrinsic_bayes_factor(
        correlated, prior=prior, training_size=size if extra else None
    )
    ls, re = Model(LS, correlated, prior), Model(RE, correlated, prior)

    def log_ratio(rows=None, fraction=1.0):
        return re.log_marginal(rows, fraction) - ls.log_marginal(rows, fraction)

    each = log_ratio() - np.array(
        [log_ratio(rows) for rows in itertools.combinations(range(5), size)]
    )
    expected = {
        "training_size": size,
        "log_marginal": {LS: ls.log_marginal(), RE: re.log_marginal()},
        "log_ibfs": each,
        "average_log_ibf": each.mean(),
        "median_log_ibf": np.median(each),
        "empirical_probability": np.mean(each > 0),
        "log_arithmetic_ibf": math.log(np.exp(each).mean()),
        "log_reverse_arithmetic_ibf": -math.log(np.exp(-each).mean()),
        "log_fractional_bf": log_ratio() - log_ratio(fraction=size / 5),
    }
    for name, value in expected.items():
        assert getattr(result, name) == pytest.approx(value, abs=1e-9, rel=0), name


def best_fit(model, data):
    """τ and log likelihood, by a general optimiser on SciPy's own density."""

    def cost(point):
        tau2 = math.exp(2 * point[1])
        c = tau2 * data.covariance if model == LS else data.covariance + tau2 * np.eye(data.n)
        return -stats.multivariate_normal(np.full(data.n, point[0]), c).logpdf(data.values)

    options = {"xatol": 1e-9, "fatol": 1e-13, "maxfev": 2000}
    starts = [[data.values.mean(), t] for t in (-12, 0.5)]  # there may be a second peak at τ = 0
    fits = [optimize.minimize(cost, x, method="Nelder-Mead", options=options) for x in starts]
    found = min(fits, key=lambda fit: fit.fun)
    assert found.success
    return math.exp(found.x[1]), -found.fun


def fitted_covariance(model, data):
    tau2 = best_fit(model, data)[0] ** 2
    return tau2 * data.covariance if model == LS else data.covariance + tau2 * np.eye(data.n)


@pytest.mark.parametrize("model", [LS, RE])
def test_aic(correlated, model):
    aic = darkbayes.intrinsic_bayes_factor(correlated).aic[model]
    assert aic == pytest.approx(4 - 2 * best_fit(model, correlated)[1], abs=1e-9)


@pytest.mark.parametrize(("name", "expected"), stored("metafor").items())
def test_aic_against_metafor(name, expected):
    aic = darkbayes.intrinsic_bayes_factor(darkbayes.read_measurements(name)).aic
    assert aic[RE] == pytest.approx(expected["aic"], abs=1e-8)


@pytest.mark.parametrize("model", [LS, RE])
def test_the_expected_ibf_of_pairs(correlated, model):
    data = correlated.subset([0, 1, 4])
    ls, re, c = (
        Model(LS, data, "reference"),
        Model(RE, data, "reference"),
        fitted_covariance(model, data),
    )

    def expected(i, j):
        def correction(d):
            return -math.log(2 * d) - re.log_marginal([i, j], values=np.array([0, d]))

        return expected_over_normal(correction, math.sqrt(c[i, i] + c[j, j] - 2 * c[i, j]))

    mean = np.mean([expected(*pair) for pair in itertools.combinations(range(3), 2)])
    result = darkbayes.intrinsic_bayes_factor(data)
    assert result.expected_log_ibf[model] == pytest.approx(
        re.log_marginal() - ls.log_marginal() + mean, abs=1e-6
    )
    assert result.expected_log_ibf_mcse[model] == 0


@pytest.mark.parametrize("model", [LS, RE])
def test_the_expected_ibf_of_triples(correlated, model):
    ls, re = Model(LS, correlated, "uniform"), Model(RE, correlated, "uniform")
    rng, c = np.random.default_rng(0), fitted_covariance(model, correlated)
    draws = []
    for rows in list(itertools.combinations(range(5), 3)) * 30:
        x = rng.multivariate_normal(np.zeros(5), c)[list(rows)]
        draws.append(ls.log_marginal(rows, values=x) - re.log_marginal(rows, values=x))
    result = darkbayes.intrinsic_bayes_factor(correlated, prior="uniform")
    error = math.hypot(stats.sem(draws), result.expected_log_ibf_mcse[model])
    expected = re.log_marginal() - ls.log_marginal() + np.mean(draws)
    assert result.expected_log_ibf[model] == pytest.approx(expected, abs=4 * error)


def test_the_model_without_dark_uncertainty():
    data = darkbayes.Measurements([1.0, 1.4, 0.7, 1.2], [0.3, 0.2, 0.4, 0.25])
    mu = np.linspace(-5, 7, 4001)

    def plain(rows):
        densities = stats.norm(data.values[list(rows)], data.uncertainties[list(rows)]).pdf(
            mu[:, None]
        )
        return math.log(densities.prod(axis=1).sum() * (mu[1] - mu[0]))

    pairs = list(itertools.combinations(range(4), 2))
    marginals = [Model(model, data, "reference").log_marginal for model in (LS, RE)] + [plain]
    odds = np.exp([m(range(4)) - np.mean([m(pair) for pair in pairs]) for m in marginals]) * [
        1,
        2,
        3,
    ]
    result = darkbayes.intrinsic_bayes_factor(data, weights=[1, 2, 3])
    assert list(result.three_model_probabilities.values()) == pytest.approx(odds / odds.sum())
